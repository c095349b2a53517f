"""Asks for what a region's history lacks or may have to revise, saves each reply, and adds its values."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from itertools import groupby

import polars as pl

from gridmart.errors import InputError, RunError, some
from gridmart.flows.fetching.entsoe import EntsoeSeries, entsoe_series, entsoe_service
from gridmart.flows.fetching.jao import JaoSeries, jao_series, jao_service
from gridmart.flows.fetching.service import RefusedError, Service, TokenError
from gridmart.flows.run.monitor import Monitor
from gridmart.warehouse.growth.calendar import DAY, days_from
from gridmart.warehouse.growth.region import Region
from gridmart.warehouse.growth.replies import Replies, Saved, packed
from gridmart.warehouse.outputs.targets import UnreachableError
from gridmart.warehouse.store.connection import file_errors, turn

Series = EntsoeSeries | JaoSeries
LATE_DAYS = 7  # for so long after delivery, a series that had no data is asked for again
MOST_SILENCES = 3  # in a row, after which the service counts as down
MOST_WAITING_ROWS = 2_000_000


@dataclass(frozen=True)
class Ask:
    series: Series
    first: date
    stop: date

    def __str__(self) -> str:
        return f"{self.series.name} from {self.first}"


@dataclass
class Fetched:
    counts: Counter[tuple[str, str]] = field(default_factory=Counter)  # by kind, and `with_data` or `without_data`
    failures: list[str] = field(default_factory=list)


def fetch_region(region: Region, first: date, stop: date, jao: bool, force: bool, monitor: Monitor) -> Fetched:
    """Whatever has arrived is kept, however it ends. One service's fault does not keep the other from being asked."""
    services: list[tuple[Service, Sequence[Series]]] = [(entsoe_service(monitor), entsoe_series(region, monitor))]
    services += [(jao_service(monitor), jao_series(region))] if jao else []
    fetcher = _Fetcher(region, {each.name: each for each in (*services[0][1], *jao_series(region))}, monitor)
    with turn(region.replies):
        fetcher.absorb()
        days = days_from(first, stop)
        saved = {} if force else fetcher.replies.of_days(days)
        for service, series in services:
            asks = [ask for each in series for ask in _asks(each, days, saved.get(each.name, []), region)]
            monitor.say(f"Asking {service.name} for {len(asks):,} series and periods.")
            try:
                monitor.step(f"fetch from {service.name}", partial(fetcher.work_off, service, asks))
            except RunError as error:
                fetcher.fetched.failures.append(str(error))
    return fetcher.fetched


def _asks(series: Series, days: list[date], saved: list[Saved], region: Region) -> Iterator[Ask]:
    """For each unbroken run of open days within a month."""
    settled = set()
    for reply in saved:
        wait_days = max(series.revised_days, LATE_DAYS * reply.is_empty)
        settled |= set(
            days_from(reply.first, min(reply.stop, region.calendar.day_of(reply.fetched_at) - wait_days * DAY))
        )
    for (is_open, _), run in groupby(days, lambda day: (day not in settled, day if series.by_day else day.month)):
        if is_open:
            own = list(run)
            yield Ask(series, own[0], own[-1] + DAY)


@dataclass
class _Fetcher:
    region: Region
    series: dict[str, Series]
    monitor: Monitor
    fetched: Fetched = field(default_factory=Fetched)
    _rows: dict[Saved, pl.DataFrame] = field(default_factory=dict)  # of the replies in `new`

    @property
    def replies(self) -> Replies:
        return Replies(self.region.replies)

    def work_off(self, service: Service, asks: list[Ask]) -> None:
        """Each one that is answered leaves the list, so that another attempt goes on with the rest."""
        problems: list[str] = []
        todo, silences, may_pass = list(asks), 0, False
        try:
            for done, ask in enumerate(todo, start=1):
                try:
                    self._get(service, ask)
                    asks.remove(ask)
                    silences = 0
                except (RefusedError, UnreachableError) as error:
                    problems.append(f"{ask}: {error}")
                    silences += isinstance(error, UnreachableError)
                    may_pass |= isinstance(error, UnreachableError)
                    if silences == MOST_SILENCES:
                        break
                self.monitor.progress(service.name, done, len(todo))
                if sum(map(len, self._rows.values())) > MOST_WAITING_ROWS:
                    self.absorb()
        finally:
            self.absorb()
        if problems:
            raise (UnreachableError if may_pass else RunError)(
                f"{len(asks):,} request(s) to {service.name} are still open. All that arrived is kept, and the same"
                f" command goes on from there. {some(problems, 3)}."
            )

    def _get(self, service: Service, ask: Ask) -> None:
        try:
            documents, answer = ask.series.ask(service, ask.first, ask.stop)
            saved, content = Saved(ask.series.name, ask.first, ask.stop, answer.fetched_at, False), packed(documents)
            rows = ask.series.rows(content, saved, self.monitor)
        except TokenError:
            raise
        except InputError as error:  # the reply's fault, and not the user's
            raise RefusedError(str(error).rstrip(".")) from None
        saved = replace(saved, is_empty=not answer.content if ask.series.by_day else not len(rows))
        self.replies.save(saved, content)
        self._rows[saved] = rows
        kind = ask.series.name if ask.series.by_day else ask.series.name.partition("-")[0]
        self.fetched.counts[kind, "without_data" if saved.is_empty else "with_data"] += 1

    def absorb(self) -> None:
        """Also the replies that a killed command has left."""
        waiting = [reply for reply in self.replies.waiting() if reply.series in self.series]
        for reply in (reply for reply in waiting if reply not in self._rows):
            with file_errors(path := self.replies.new / reply.name):
                self._rows[reply] = self.series[reply.series].rows(path.read_bytes(), reply, self.monitor)
        if frames := [self._rows.pop(reply).with_columns(fetched_at=reply.fetched_at) for reply in waiting]:
            self.region.history.add(pl.concat(frames, how="diagonal_relaxed"))
        for reply in waiting:
            self.replies.file_away(reply)

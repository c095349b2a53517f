"""Market days and their steps. Times are UTC without an offset, as in the warehouse."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from gridmart.solvers.algebra.arrays import Ints

DAY = timedelta(days=1)
GATE_CLOSURE = time(12)  # of the day before


@dataclass(frozen=True)
class Calendar:
    time_zone: str
    step: timedelta

    def at(self, day: date, on_the_clock: time = time()) -> datetime:
        return datetime.combine(day, on_the_clock, ZoneInfo(self.time_zone)).astimezone(UTC).replace(tzinfo=None)

    def day_of(self, moment: datetime) -> date:
        aware = moment if moment.tzinfo else moment.replace(tzinfo=UTC)
        return aware.astimezone(ZoneInfo(self.time_zone)).date()

    def morning_before(self, day: date) -> datetime:
        """A day's inputs are what was known by then."""
        return self.at(day - DAY, GATE_CLOSURE)

    def times(self, first: date, stop: date) -> pl.Series:
        return pl.datetime_range(
            self.at(first), self.at(stop), self.step, closed="left", time_unit="us", eager=True
        ).alias("time")

    def local(self, times: pl.Expr) -> pl.Expr:
        return times.dt.replace_time_zone("UTC").dt.convert_time_zone(self.time_zone).dt.replace_time_zone(None)

    def slots(self, times: pl.Series) -> Ints:
        """Each step's place on the local clock, from 0 at midnight. Autumn has some twice, and spring lacks some."""
        local = self.local(pl.lit(times))
        seconds = pl.select((local - local.dt.truncate("1d")).dt.total_seconds()).to_series()
        return np.asarray(seconds.to_numpy() // self.step.total_seconds(), dtype=np.intp)


def days_from(first: date, stop: date) -> list[date]:
    return [first + offset * DAY for offset in range((stop - first).days)]


def due_on_or_before(day: date, every_days: int) -> date:
    """Such days lie on one grid of Mondays for all users, so that a result does not depend on when a run began."""
    return day - (day.toordinal() - 1) % every_days * DAY

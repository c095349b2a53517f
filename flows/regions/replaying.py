"""Real days on their published domain: each spread by its CNECs, and what more margin would have changed."""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from gridmart.errors import InputError, suggest
from gridmart.flows.regions.fitting import period_of
from gridmart.flows.run.monitor import Monitor
from gridmart.flows.study.file import Study
from gridmart.flows.study.regions import period_days, region_of
from gridmart.solvers.algebra.arrays import Floats
from gridmart.solvers.analysis.replay import Offers, inferred_shadow_prices, with_more_margin
from gridmart.warehouse.database import connect
from gridmart.warehouse.growth.calendar import DAY
from gridmart.warehouse.growth.published import Published, Step
from gridmart.warehouse.growth.region import Region
from gridmart.warehouse.results.inserting import insert_rows
from gridmart.warehouse.scenario.extract import places
from gridmart.warehouse.store.connection import fetch_frame, transaction

USUAL_MORE_MW = 100
TABLES = ("replay_spreads", "replay_drivers", "replay_changes")


@dataclass(frozen=True)
class Request:
    period: str
    added: list[Path]
    reference: str | None
    more_mw: Mapping[str, float]  # by CNE, or a part of its name
    min_ram: float | None


def replay_days(study: Study, db: Path, request: Request, monitor: Monitor) -> dict[str, pl.DataFrame]:
    """Replaces the study's earlier replay of these steps. Returns their rows, by mart."""
    region = region_of(study.source)
    first, stop = period_days(request.period, datetime.now(UTC), region.calendar.time_zone)
    published = Published.of(region, first, stop, request.added)
    if not (zones := published.zones(region)):
        raise InputError("No hub of the domain is a zone of the recipe. Map the names with its `options.zone_names`.")
    reference = request.reference or max(zones, key=lambda zone: region.basis.load_mw.get(zone, 0))
    if reference not in zones:
        raise InputError(f"`--reference`: the domain has no zone '{reference}'. {suggest(reference, zones)}")
    _require_sense(request, published.rows)
    if not (steps := list(published.steps(region, first, stop, reference))):
        raise InputError(
            f"No step of {request.period} has both a domain and net positions. Check the period and files."
        )
    if len(steps) < len(times := region.calendar.times(first, stop)):
        monitor.warn(
            f"Only {len(steps)} of the {len(times)} steps can be replayed; the others lack a domain or net positions."
        )
    days = region.calendar.day_of(steps[0].time), region.calendar.day_of(steps[-1].time) + DAY
    offers, hours = dict(_offers(region, *days, zones)), region.calendar.step / timedelta(hours=1)
    frames: list[tuple[str, dict[str, Any]]] = []
    for done, step in enumerate(steps, start=1):
        labels = {"study": study.name, "time": step.time, "zone": zones, "reference": reference}
        frames += [(name, labels | columns) for name, columns in _replayed(step, offers[step.time], request, hours)]
        monitor.progress("replay", done, len(steps))
    key, found = [study.name, [step.time for step in steps]], {}
    with connect(db, write=True, create=True) as con, transaction(con):
        for table in TABLES:
            con.execute(f"delete from result.{table} where study = ? and time in ?", key)
            if own := [pl.DataFrame(columns) for name, columns in frames if name == table]:
                insert_rows(con, f"result.{table}", pl.concat(own, how="diagonal_relaxed"))
            found[table] = fetch_frame(con, f"from mart.{table} where study = ? and time in ? order by all", key)
    return found


def _require_sense(request: Request, rows: pl.DataFrame) -> None:
    lines = rows["line"].drop_nulls().unique().sort().to_list()
    for name, mw in request.more_mw.items():
        if not 0 < mw < np.inf:
            raise InputError(f"`--more`: the margin for '{name}' must be a number of MW above 0.")
        if not name or not any(name.casefold() in line.casefold() for line in lines):
            raise InputError(f"`--more`: the domain has no element '{name}'. {suggest(name, lines)}")
    if request.min_ram is not None and not 0 < request.min_ram <= 1:
        raise InputError("`--min-ram` is a share of each rating, above 0 and at most 1.")
    if request.min_ram is not None and not (rows["fmax_mw"] > 0).any():
        raise InputError("`--min-ram` needs each row's `fmax`, which these files lack. Use JAO's final computation.")


def _offers(region: Region, first: date, stop: date, zones: list[str]) -> Iterator[tuple[datetime, Offers]]:
    """By time: the fitted plants' offers, without storages."""
    for start, end in region.parts(first, stop):
        with ExitStack() as stack:
            source = region.source
            if not region.has_own_steps(start, end):
                region.require_enough(start, end)
                source = stack.enter_context(region.data_source(start, end))
            _, data = stack.enter_context(period_of(source, f"{start}..{end - DAY}", keeps_plants=True))
            plants, series = data.tables["plants"], data.series(0, len(data.steps), forecast=False)
        least_mw = np.where(series.must_run_mw > 0, np.maximum(series.min_mw, series.must_run_mw), series.min_mw)
        range_mw = (series.available_mw - least_mw).clip(0) * ~plants["is_storage"].to_numpy()
        costs = (series.marginal_cost + plants["cost_slope"].to_numpy() * mw for mw in (least_mw, least_mw + range_mw))
        zone = places(plants["zone"], zones)
        yield from ((time, Offers(zone, *own)) for time, *own in zip(data.steps["time"], range_mw, *costs, strict=True))


def _replayed(step: Step, offers: Offers, request: Request, hours: float) -> Iterator[tuple[str, dict[str, Any]]]:
    """By table: columns with a value for each zone, or one for all."""
    auction, zones = step.auction, len(step.auction.price)
    shadow_price = inferred_shadow_prices(auction) if step.shadow_price is None else step.shadow_price
    parts = shadow_price[:, None] * auction.lift[:, :zones]
    spreads = {"observed_price": auction.price, "observed_spread": auction.price - auction.price[auction.reference]}
    origin = "inferred" if step.shadow_price is None else "published"
    yield "replay_spreads", spreads | {"explained_spread": parts.sum(axis=0), "shadow_prices": origin}
    for row in np.flatnonzero(shadow_price > 0).tolist():
        facts = step.rows.select("line", "outage", "ram_mw").row(row, named=True)
        yield "replay_drivers", facts | {"shadow_price": shadow_price[row], "contribution": parts[row]}
    for name, more_mw in _changes(step, shadow_price, request):
        if more_mw[shadow_price > 0].any():
            change = with_more_margin(auction, shadow_price, offers, more_mw)
            moved = {"price_change": change.price.round(2) + 0.0, "position_change_mw": change.position_mw}
            yield "replay_changes", moved | {"change": name, "cost_saving": change.saving_an_hour * hours}


def _changes(step: Step, shadow_price: Floats, request: Request) -> Iterator[tuple[str, Floats]]:
    """Each with the margin that it adds to every row. An element's rows widen together, under all outages."""
    line = step.rows["line"].fill_null("")
    for name, mw in request.more_mw.items():
        is_named = line.str.to_lowercase().str.contains(name.lower(), literal=True)
        yield f"{mw:g} MW more on {name}", mw * is_named.to_numpy()
    if request.min_ram is not None:
        floor_mw = request.min_ram * step.rows["fmax_mw"].to_numpy()
        yield f"a floor of {request.min_ram:.0%}", np.nan_to_num(floor_mw - step.auction.ram_mw).clip(0)
    elif not request.more_mw:
        for name in line.filter(shadow_price > 0).unique().sort():
            yield f"{USUAL_MORE_MW} MW more on {name}", USUAL_MORE_MW * (line == name).to_numpy().astype(float)

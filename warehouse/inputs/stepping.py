"""A data set's steps, and which of them each row's interval overlaps. Times and lengths are in microseconds."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from gridmart.solvers.algebra.arrays import Ints
from gridmart.warehouse.inputs.case_format import SERIES
from gridmart.warehouse.inputs.intervals import DAY, HOUR, MINUTE, SHORTEST_DAY
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.times import NOMINAL_START, to_utc

_EPOCH = datetime(1970, 1, 1)
_ROUND_LENGTHS = (HOUR, 30 * MINUTE, 15 * MINUTE, 5 * MINUTE, MINUTE)
_FIRST_MONDAY = datetime(2000, 1, 3)  # steps of `options.step_minutes` are counted from it
# The first of these groups that has rows sets the steps.
_LEADING = (
    (*(name for name, kind in SERIES.items() if kind.is_essential), "zonal_generation"),
    (*(name for name, kind in SERIES.items() if kind.used_by), "zonal_outages"),
    ("demand_bids", "ntc", "domain_rows"),
)


@dataclass(frozen=True)
class Steps:
    start: Ints
    end: Ints


def _microseconds(moment: datetime) -> int:
    return (to_utc(moment) - _EPOCH) // timedelta(microseconds=1)


def settle_steps(landing: Landing, clocks: pl.DataFrame) -> Steps:
    """Fills `mapped.steps`, unless a file has listed them."""
    con, options = landing.con, landing.options
    first = _microseconds(options.start or datetime.min)
    stop = _microseconds(options.end or datetime.max)
    if con.execute("select count(*) from mapped.steps").fetchall()[0][0]:
        return _listed_steps(landing, first, stop)
    inside = clocks.filter(
        pl.col("clock") < 0, pl.col("start") + pl.col("length").fill_null(1) > first, pl.col("start") < stop
    )
    leading = next((rows for kinds in _LEADING if len(rows := inside.filter(pl.col("kind").is_in(kinds)))), inside[:0])
    if (leading["length"] < SHORTEST_DAY).any():  # a year of daily prices does not make a week's study a year's
        leading = leading.filter(pl.col("length").fill_null(0) < SHORTEST_DAY)
    start, length = _covering(leading, round((options.step_minutes or 0) * MINUTE))
    if not len(start := start[(start >= first) & (start < stop)]):
        (snapshot,) = con.execute("select getvariable('snapshot_time')::timestamp").fetchall()[0]
        start = np.array([_microseconds(snapshot or NOMINAL_START)])
    con.register("starts", pl.DataFrame({"start": start}).to_arrow())
    con.execute(
        "insert into mapped.steps (time, duration_hours) select make_timestamp(start), ? from starts", [length / HOUR]
    )
    return Steps(start, start + length)


def _listed_steps(landing: Landing, first: int, stop: int) -> Steps:
    """A step's duration may be a weighting, so a step reaches no further than the next."""
    listed = landing.con.execute(
        f"""select epoch_us(time) as start, coalesce(least(max(duration_hours), 1e6) * {HOUR}, 0)::bigint as length
        from mapped.steps where start >= ? and start < ? and not duration_hours <= 0 group by start order by start""",
        [first, stop],
    ).fetchnumpy()
    start, length = np.asarray(listed["start"]), np.asarray(listed["length"])
    if (asked := landing.options.step_minutes) and (length != round(asked * MINUTE)).any():
        landing.note("The data lists its steps, so all series follow those, and `options.step_minutes` is not used.")
    if len(gaps := np.diff(start)):
        length = np.minimum(length, np.append(gaps, gaps.max()))
        length = np.where(np.abs(length - np.append(gaps, 0)) < MINUTE, np.append(gaps, 0), length)  # 0.333 hours
    return Steps(start, start + length)


def _covering(rows: pl.DataFrame, asked: int) -> tuple[Ints, int]:
    """The starts of the steps that cover these rows, and their length."""
    rows = rows.select("start", "length").unique()
    start, length = rows["start"].to_numpy(), rows["length"].fill_null(0).to_numpy()
    if asked:
        origin = _microseconds(_FIRST_MONDAY)
        first, last = (start - origin) // asked, (start + np.maximum(length - 1, 0) - origin) // asked
        row, piece = _pieces(last - first + 1)
        return np.unique(origin + (first[row] + piece) * asked), asked
    known = length[length > 0]
    if len(known):
        step = int(np.gcd.reduce(known) if known.min() < SHORTEST_DAY else known.min())
        row, piece = _pieces(np.maximum(np.round(length / step), 1).astype(np.intp))
        start = start[row] + piece * step
    start = np.unique(start)
    limits = [*np.diff(start).tolist(), *([step] if len(known) else [])]
    return start, min(limits, default=HOUR)


def _pieces(counts: Ints) -> tuple[Ints, Ints]:
    """For each of the rows' pieces: its row, and its place in that row."""
    row = np.repeat(np.arange(len(counts)), counts)
    return row, np.arange(len(row)) - (np.cumsum(counts) - counts)[row]


def overlaps(clocks: pl.DataFrame, steps: Steps, time_zone: str) -> pl.DataFrame:
    """The clocks' rows, once for each step that they overlap: with their `end`, `step_start` and `step_end`."""
    clocks = _with_ends(clocks, steps, time_zone)
    first = np.searchsorted(steps.end, clocks["start"].to_numpy(), "right")
    row, piece = _pieces(np.maximum(np.searchsorted(steps.start, clocks["end"].to_numpy()) - first, 0))
    step = first[row] + piece
    return clocks[row].with_columns(step_start=steps.start[step], step_end=steps.end[step])


def _with_ends(clocks: pl.DataFrame, steps: Steps, time_zone: str) -> pl.DataFrame:
    start, length = pl.col("start"), pl.col("length")
    place = np.maximum(np.searchsorted(steps.start, clocks["start"].to_numpy(), "right") - 1, 0)
    clocks = clocks.with_columns(step_start=steps.start[place], step_end=steps.end[place])
    clock = ("table", "clock")
    is_finer = start.is_between("step_start", "step_end", closed="none").any().over(clock)
    # Without neighbours to tell, a row lasts for the round part of an hour that its time suggests, or for its step.
    suggested = pl.coalesce(
        pl.when((start % each == 0).all().over(clock)).then(pl.lit(each, pl.Int64)) for each in _ROUND_LENGTHS
    )
    unknown = pl.when(is_finer | (~pl.col("is_sparse") & (suggested == HOUR))).then(suggested)
    clocks = clocks.with_columns(end=start + pl.coalesce(length, unknown).fill_null(1))
    fills_its_step = ~is_finer & (pl.col("stated") == 0) & (start == pl.col("step_start"))
    is_last_day = (length == DAY) & (start == start.max().over(clock)) & (pl.col("stated") == 0)
    local = start.cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(ZoneInfo(time_zone).key)
    end = pl.when(is_last_day & (local.dt.hour() == 0)).then(local.dt.offset_by("1d").dt.epoch("us")).otherwise("end")
    return clocks.with_columns(end=pl.when(fills_its_step).then(pl.max_horizontal(end, "step_end")).otherwise(end))

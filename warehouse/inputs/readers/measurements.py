"""What the readers of published series share: one raw table of values, and the warnings about them."""

import re
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Any, NoReturn

import polars as pl

from gridmart.errors import InputError
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.times import localise
from gridmart.warehouse.inputs.readers.vocabulary import country_code

MARKET_CLOCK = "Europe/Brussels"
SCHEMA: dict[str, Any] = {
    "source_file": pl.String,
    "source_row": pl.Int64,
    "area": pl.String,
    "sequence": pl.String,
    "time": pl.Datetime("us"),
    "minutes": pl.Float64,
    "to_area": pl.String,
    "technology": pl.String,
    "year": pl.Float64,
    "quantity": pl.String,
    "value": pl.Float64,
    "currency": pl.String,
}
_OWNER = ("area", "to_area", "technology", "sequence", "minutes")


@dataclass(frozen=True)
class Measure:
    """What a column holds. Whatever is None is said by each row, or does not apply."""

    quantity: str  # load, load_forecast, price, generation, consumption, capacity, flow or ntc
    technology: str | None = None
    area: str | None = None
    to_area: str | None = None
    year: float | None = None


class Clock:
    """Local times to UTC. Only the rows' order tells apart the two hours that autumn gives one name."""

    def __init__(self, zone: tzinfo) -> None:
        self.zone = zone
        self._seen: Counter[Hashable] = Counter()

    def utc(self, moment: datetime, owner: Hashable = None) -> datetime | None:
        """None for a time that the clocks skip."""
        candidates = localise(moment, self.zone)
        if len(candidates) < 2:
            return candidates[0] if candidates else None
        self._seen[owner, moment] += 1
        return candidates[0] if self._seen[owner, moment] == 1 else candidates[1]


def minutes_between(start: datetime, end: datetime) -> float:
    """A clock change moves the end of a short interval by whole hours."""
    hours = (end.replace(tzinfo=None) - start.replace(tzinfo=None)).total_seconds() / 3600
    return 60 * hours if hours > 2 else (end.minute - start.minute) % 60 or 60


def minutes_of_rows(times: pl.Series) -> pl.Series:
    """A row lasts until the next, unless rows are missing: then as long as the one before it."""
    ahead, behind = (pl.col("time").diff(by).dt.total_minutes().abs() for by in (-1, 1))
    changes_step = ahead == ahead.shift(-1)
    minutes = pl.when(changes_step).then(ahead).otherwise(pl.min_horizontal(ahead, behind))
    return pl.DataFrame({"time": times}).select(minutes.cast(pl.Float64)).to_series()


def says_forecast(text: str) -> bool:
    return bool(re.search("forecast|prognos", text, re.IGNORECASE))


def note_forecast_left_out(file: str, landing: Landing) -> None:
    landing.note(
        f"{file} is a forecast of generation by its name, and no observation, so it is left out."
        " To use it as the wind and sun that are available, give it as `zonal_generation`."
    )
    landing.land("entsoe", pl.DataFrame(schema=SCHEMA))


def refuse_units(file: str) -> NoReturn:
    raise InputError(
        f"{file} is a list of units, and not a zone's totals by production type. Export those, or give the units"
        " as `plant_list`."
    )


def unnamed_area(file: str, header_row: int, landing: Landing) -> str | None:
    """The zone of a file whose cells name none: as the options say, or else as its own name does."""
    options = landing.options
    if found := options.zone_names.get(file) or options.zone:
        return found
    codes = re.findall(r"(?<![A-Za-z])([A-Z]{2})([-_](?:LU|NORD|[1-5])(?![A-Za-z0-9]))?(?![A-Za-z])", file)
    named = {country + part for country, part in codes if country_code(country)}
    if len(named) == 1:
        landing.note(
            f"{file} names no area, so it is taken for {min(named)} by its name. `options.zone` says otherwise."
        )
        return str(min(named))
    problem = "its header no longer names the area. Set `options.zone`, or name this file in `options.zone_names`"
    landing.problems.add(file, header_row, None, problem, structural=True)
    return None


def land_column(landing: Landing, rows: pl.DataFrame, measure: Measure, values: pl.Series, column: str) -> None:
    """`rows` has those columns of SCHEMA that the file's rows give."""
    own = {name: pl.lit(value, SCHEMA[name]) for name, value in vars(measure).items() if value is not None}
    frame = pl.concat([pl.DataFrame(schema=SCHEMA), rows.with_columns(value=values, **own)], how="diagonal_relaxed")
    frame = frame.with_columns(
        pl.col("area", "to_area").replace(landing.options.zone_names),
        pl.col("technology").replace(landing.options.technology_names),
    )
    if measure.quantity != "capacity" and len(frame):
        _flag_suspicious(frame, measure, column, landing)
    landing.land("entsoe", frame)


def _flag_suspicious(frame: pl.DataFrame, measure: Measure, column: str, landing: Landing) -> None:
    file = frame["source_file"][0]
    invented = frame.filter(pl.col("time").is_null() & pl.col("minutes").is_not_null() & pl.col("value").is_not_null())
    if len(invented):
        landing.note(
            f"{file}, row {invented['source_row'][0]}: the clocks skip this time, yet it has a value."
            " It is left out; the day's later values may be shifted."
        )
    if measure.quantity in ("generation", "consumption"):
        return  # staging counts their gaps, since a storage fills only one of its two columns
    timed = frame.drop_nulls("time")
    if gaps := timed["value"].null_count():
        landing.note(
            f"{file}, column '{column}': {gaps} of {len(timed)} values are missing. They are not taken as zero."
        )
    repeated = pl.col("time").dt.replace_time_zone("UTC").dt.convert_time_zone(MARKET_CLOCK).dt.replace_time_zone(None)
    switch = timed.filter(repeated.is_duplicated().over(_OWNER))
    if measure.quantity not in ("flow", "ntc") and len(zeros := switch.filter(pl.col("value") == 0)):
        landing.note(
            f"{file}, row {zeros['source_row'][0]}: a zero in the hour that autumn repeats is often an export"
            " fault. Check it."
        )

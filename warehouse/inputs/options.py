"""Reader options: `options.NAME` in a study file, or `--option NAME=VALUE`."""

import codecs
from datetime import datetime
from typing import Annotated, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator

from gridmart.solvers.system.settings import Amount, Id, Positive, Section, key

Year = Annotated[int, Field(strict=True, ge=1900, le=2200)]


class Options(Section):
    format: str | None = key(None, "The format of `path`, where detection goes wrong.")
    encoding: str | None = key(None, "Of text files that are not Unicode. Unset: Windows-1252, with a warning.")
    decimal: Literal[".", ","] | None = key(None, "The decimal mark, where a file leaves it open.")
    day_first: bool | None = key(None, "Whether 01/02/2024 is in February, where a file leaves it open.")
    time_zone: str = key("UTC", "Of times without an offset, and of `local_time` in the marts.")
    currency: Id | None = key(
        None, "What its money is in, such as EUR, for the marts and the report. Nothing is converted."
    )
    terms: str | None = key(None, "Why it may not be passed on. The report says so, and can leave it out.")
    start: datetime | None = key(None, "Series before this time are left out; UTC unless it has an offset.")
    end: datetime | None = key(None, "So are those from this time on.")
    shift_to: dict[str, Year | datetime] = key(
        {}, 'By file: the year that its times move to, or the time at which it begins, such as `{"load.csv" = 2019}`.'
    )
    step_minutes: Positive | None = key(None, "The length of a step. Unset: that of the finest series.")
    fill_gaps_hours: Amount = key(0, "Gaps in series up to this length are interpolated.")
    zones: str | None = key(None, "`single`, `areas`, or a file with `node` and `zone`.")
    zone: Id | None = key(None, "The zone of an ENTSO-E file that names none.")
    zone_names: dict[str, Id] = key(
        {}, 'Your zone for an area, a country, a published hub or a file, such as `{"DE-LU" = "DE"}`.'
    )
    uncoupled_zones: list[Id] = key(
        [], "Zones whose trade `observed_net_positions` leave out, as ENTSO-E's do with Switzerland and Britain."
    )
    scored_zones: list[Id] = key(
        [], "The zones that `mart.backtest_scores` covers. Unset: those whose net positions were observed."
    )
    technology_names: dict[str, Id] = key({}, 'Your name for a published technology, such as `{gas = "natural_gas"}`.')
    under_construction: bool = key(False, "PyPSA-Eur: keep what is marked as under construction.")
    wind_height_m: Positive = key(10, "The height at which `wind_speed` was measured.")
    roughness_m: Positive = key(0.2, "Roughness length of the logarithmic wind profile.")
    susceptance: Literal["matpower", "series"] = key(
        "matpower", "MATPOWER: 1/(x tap) with shifts, or x/(r²+x²) without."
    )
    committable: bool = key(False, "MATPOWER: whether generators can be off, so that Pmin binds only while on.")
    fixed_capacities: bool = key(
        False, "PyPSA: run an investment model at its given capacities, without global constraints."
    )
    ignore: list[str] = key([], "PyPSA and MATPOWER: what to leave out, as the refusal names it.")
    variable_carriers: list[str] | None = key(
        None, "PyPSA: the carriers that are wind, sun or river. Unset: by their names, or else by costing nothing."
    )
    pomato_options: str | None = key(None, "POMATO: its options file, for plant types and heat.")
    temporary_minutes: Positive | None = key(
        None, "Operators' files: how long the rating after an outage must be bearable. Unset: the longest-lasting one."
    )
    limit_set: str | None = key(
        None, "CGMES and XIIDM: a part of the name of the limits to use, such as `winter`. Unset: the lowest."
    )
    real_time: bool = key(False, "RTS-GMLC: real-time series are actual, and day-ahead ones forecasts.")

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError) as error:
            raise ValueError("is no time zone; use a name such as Europe/Berlin") from error
        return name

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            b"a".decode(codecs.lookup(name).name, "replace")
        except LookupError as error:
            raise ValueError("is no text encoding; use a name such as cp1250") from error
        return name

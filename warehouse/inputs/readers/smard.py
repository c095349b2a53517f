"""Downloads from SMARD, the Bundesnetzagentur's site, in German or English: prices, generation and load."""

import re
from datetime import datetime
from zoneinfo import ZoneInfo

import polars as pl

from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.problems import shown
from gridmart.warehouse.inputs.parsing.sheet import Headed, as_text, normal
from gridmart.warehouse.inputs.parsing.source import Source
from gridmart.warehouse.inputs.parsing.times import parse_time
from gridmart.warehouse.inputs.readers.fields import note_unknown
from gridmart.warehouse.inputs.readers.measurements import (
    MARKET_CLOCK,
    SCHEMA,
    Clock,
    Measure,
    land_column,
    minutes_between,
)
from gridmart.warehouse.inputs.readers.vocabulary import TECHNOLOGIES

_INTERVALS = (("datum_von", "datum_bis"), ("start_date", "end_date"))
_ZONE_NAMES = {
    "DE-LU": "Deutschland/Luxemburg;Germany/Luxembourg",
    "DE-AT-LU": "DE/AT/LU",
    "AT": "Österreich;Austria",
    "BE": "Belgien;Belgium",
    "CH": "Schweiz;Switzerland",
    "CZ": "Tschechien;Czech Republic",
    "DK1": "Dänemark 1;Denmark 1",
    "DK2": "Dänemark 2;Denmark 2",
    "FR": "Frankreich;France",
    "HU": "Ungarn;Hungary",
    "IT-North": "Italien (Nord);Northern Italy",
    "NL": "Niederlande;Netherlands",
    "NO2": "Norwegen 2;Norway 2",
    "PL": "Polen;Poland",
    "SE4": "Schweden 4;Sweden 4",
    "SI": "Slowenien;Slovenia",
}
_ZONES = {normal(name): zone for zone, names in _ZONE_NAMES.items() for name in names.split(";")}
_LOADS = ("netzlast", "gesamt_(netzlast)", "grid_load", "total_(grid_load)")
_DERIVED = re.compile(r"∅|residual|inkl|incl|^gesamt$|^total$|_und_wind|_and_wind")  # sums and means of others


def _interval_columns(source: Source) -> tuple[str, str] | None:
    (sheet,) = source.sheets.values()
    return next((names for names in _INTERVALS if sheet.has_header(*names)), None)


def detects(source: Source) -> bool:
    names = _interval_columns(source) if source.is_one_table else None
    return names is not None and "MW" in "".join(next(iter(source.sheets.values())).headed(names).header)


def read(source: Source, landing: Landing) -> None:
    (sheet,), names = source.sheets.values(), _interval_columns(source) or _INTERVALS[0]
    headed = sheet.headed(names)
    landing.note(*sheet.notes)
    rows = list(zip(*headed.body(), strict=True))
    landing.report_overlong(headed)
    if not rows:
        landing.note_no_rows(sheet.file)
    clock, (start_at, end_at) = Clock(ZoneInfo(MARKET_CLOCK)), map(headed.names.index, names)
    intervals: list[tuple[int, datetime | None, float | None]] = []
    for number, cells in rows:
        start, end = parse_time(as_text(cells[start_at])), parse_time(as_text(cells[end_at]))
        if start is None or end is None:
            at = start_at if start is None else end_at
            problem = f"{shown(cells[at])} is not a time like 28.10.2023 01:00. Download the file again"
            landing.problems.add(sheet.file, number, headed.header[at], problem)
        intervals.append(
            (number, clock.utc(start), minutes_between(start, end)) if start and end else (number, None, None)
        )
    frame = pl.DataFrame(intervals, {name: SCHEMA[name] for name in ("source_row", "time", "minutes")}, orient="row")
    frame = frame.with_columns(source_file=pl.lit(sheet.file), sequence=pl.lit("day-ahead"), currency=pl.lit("EUR"))

    measures = _measures(headed, names, landing)
    for index, measure in measures.items():
        column, cells = headed.header[index], [cells[index] for _, cells in rows]
        values = landing.numbers(headed, list(measures), cells, frame["source_row"].to_list(), column)
        if measure.quantity == "price":
            landing.files_of_many_zones.add(sheet.file)
        if values.null_count() < len(values):
            in_mw = values * 60 / frame["minutes"] if "[MWh]" in column else values
            land_column(landing, frame, measure, in_mw, column)
        elif rows:
            landing.note(f"{sheet.file}, column '{column}': it has no values.")
    landing.land("entsoe", pl.DataFrame(schema=SCHEMA))


def _measures(headed: Headed, interval: tuple[str, str], landing: Landing) -> dict[int, Measure]:
    subjects = {index: normal(name.split("[")[0]) for index, name in enumerate(headed.header) if "[" in name}
    is_consumption = any(subject in _LOADS for subject in subjects.values())
    is_forecast = bool(re.search("prognos|forecast", headed.sheet.file, re.IGNORECASE))
    area, measures = landing.options.zone or "DE", {}
    for index, subject in subjects.items():
        unit = headed.header[index].split("[")[1].split("]")[0]
        if unit == "€/MWh" and subject in _ZONES:
            measures[index] = Measure("price", area=_ZONES[subject])
        elif unit == "MWh" and subject in _LOADS:
            measures[index] = Measure("load_forecast" if is_forecast else "load", area=area)
        elif unit == "MWh" and subject in TECHNOLOGIES and not is_forecast:
            measures[index] = Measure("consumption" if is_consumption else "generation", TECHNOLOGIES[subject], area)
    known = {*measures, *(index for index, subject in subjects.items() if _DERIVED.search(subject))}
    unknown = [name for index, name in enumerate(headed.header) if index not in known and normal(name) not in interval]
    note_unknown(landing, "SMARD", headed.sheet.file, "columns", list(filter(None, unknown)))
    if landing.options.zone is None and any(measure.quantity != "price" for measure in measures.values()):
        landing.note(f"{headed.sheet.file} names no area, and is taken for DE. `options.zone` says otherwise.")
    return measures

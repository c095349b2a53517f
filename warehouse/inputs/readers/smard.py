"""Downloads from SMARD, the Bundesnetzagentur's site, in German or English: prices, generation and load."""

import re
from collections.abc import Sequence
from zoneinfo import ZoneInfo

import polars as pl

from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.problems import shown
from gridmart.warehouse.inputs.parsing.sheet import Headed, Row, as_text, normal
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
    minutes_of_rows,
    says_forecast,
)
from gridmart.warehouse.inputs.readers.vocabulary import TECHNOLOGIES

# By layout, newest first: the columns that make a row's start, and that of its end.
_INTERVALS = (
    *((("datum_von",), "datum_bis"), (("start_date",), "end_date")),
    *((("datum", "anfang"), "ende"), (("date", "start"), "end")),
    *((("datum", "uhrzeit"), None), (("date", "time_of_day"), None)),
)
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
_UNIT = re.compile(r"\[[^]]*MWh?\]", re.IGNORECASE)
_DERIVED = re.compile(r"∅|residual|inkl|incl|^gesamt$|^total$|_und_wind|_and_wind")  # sums and means of others


def _interval_columns(source: Source) -> tuple[tuple[str, ...], str | None] | None:
    (sheet,) = source.sheets.values()
    return next(((start, end) for start, end in _INTERVALS if sheet.has_header(*start, *filter(None, [end]))), None)


def detects(source: Source) -> bool:
    found = _interval_columns(source) if source.is_one_table else None
    return found is not None and any(map(_UNIT.search, next(iter(source.sheets.values())).headed(found[0]).header))


def _intervals(
    headed: Headed, rows: list[Row], start: tuple[str, ...], end: str | None, landing: Landing
) -> pl.DataFrame:
    """Where the end is only a time of day, or absent, a row of a day or more lasts until the next."""
    clock, intervals = Clock(ZoneInfo(MARKET_CLOCK)), []
    labels = [[headed.names.index(name) for name in names] for names in (start, (*start[:-1], end or start[-1]))]
    for number, cells in rows:
        first, last = (parse_time(_label(cells, places)) for places in labels)
        if first is None or last is None:
            places = labels[first is not None]
            problem = f"{shown(_label(cells, places))} is not a time like 28.10.2023 01:00. Download the file again"
            landing.problems.add(headed.sheet.file, number, headed.header[places[-1]], problem)
        is_stated = first and last and (len(start) == 1 or first != last or (end and first.hour))
        minutes = minutes_between(first, last) if first and last and is_stated else None
        intervals.append((number, clock.utc(first) if first and last else None, minutes))
    frame = pl.DataFrame(intervals, {name: SCHEMA[name] for name in ("source_row", "time", "minutes")}, orient="row")
    timed = frame.drop_nulls("time")
    implied = timed.select("source_row", implied=minutes_of_rows(timed["time"]))
    frame = frame.join(implied, on="source_row", how="left", maintain_order="left")
    return frame.select("source_row", "time", minutes=pl.coalesce("minutes", "implied"))


def _label(cells: Sequence[object], places: list[int]) -> str:
    """A workbook's date has a time of its own."""
    *dates, last = (as_text(cells[place]) for place in places)
    return " ".join([*(date.removesuffix(" 00:00:00") for date in dates), last])


def read(source: Source, landing: Landing) -> None:
    (sheet,), (start, end) = source.sheets.values(), _interval_columns(source) or _INTERVALS[0]
    headed, names = sheet.headed(start), (*start, end or "")
    landing.note(*sheet.notes)
    rows: list[Row] = list(zip(*headed.body(), strict=True))
    landing.report_overlong(headed)
    if not rows:
        landing.note_no_rows(sheet.file)
    frame = _intervals(headed, rows, start, end, landing)
    frame = frame.with_columns(source_file=pl.lit(sheet.file), sequence=pl.lit("day-ahead"), currency=pl.lit("EUR"))

    measures = _measures(headed, names, landing)
    for index, measure in measures.items():
        column, cells = headed.header[index], [cells[index] for _, cells in rows]
        values = landing.numbers(headed, list(measures), cells, frame["source_row"].to_list(), column)
        if measure.quantity == "price":
            landing.files_of_many_zones.add(sheet.file)
        if values.null_count() < len(values):
            in_mw = values * 60 / frame["minutes"] if "[mwh]" in column.lower() else values
            land_column(landing, frame, measure, in_mw, column)
        elif rows:
            landing.note(f"{sheet.file}, column '{column}': it has no values.")
    landing.land("entsoe", pl.DataFrame(schema=SCHEMA))


def _measures(headed: Headed, interval: tuple[str, ...], landing: Landing) -> dict[int, Measure]:
    # Older files put the kind of data before a column's name, as in "Stromverbrauch: Gesamt".
    subjects = {
        index: normal(name.split("[")[0].split(":")[-1]) for index, name in enumerate(headed.header) if "[" in name
    }
    if re.search("verbrauch|consumption", f"{headed.sheet.file} {headed.header}", re.IGNORECASE):
        subjects = {
            index: _LOADS[0] if subject in ("gesamt", "total") else subject for index, subject in subjects.items()
        }
    is_consumption = any(subject in _LOADS for subject in subjects.values())
    is_forecast = says_forecast(f"{headed.sheet.file} {headed.header}")
    area, measures = landing.options.zone or "DE", {}
    for index, subject in subjects.items():
        unit = headed.header[index].split("[")[1].split("]")[0].lower()
        if unit in ("€/mwh", "euro/mwh", "eur/mwh") and subject in _ZONES:
            measures[index] = Measure("price", area=_ZONES[subject])
        elif unit == "mwh" and subject in _LOADS:
            measures[index] = Measure("load_forecast" if is_forecast else "load", area=area)
        elif unit == "mwh" and subject in TECHNOLOGIES and not is_forecast:
            measures[index] = Measure("consumption" if is_consumption else "generation", TECHNOLOGIES[subject], area)
    known = {*measures, *(index for index, subject in subjects.items() if _DERIVED.search(subject))}
    unknown = [name for index, name in enumerate(headed.header) if index not in known and normal(name) not in interval]
    note_unknown(landing, "SMARD", headed.sheet.file, "columns", list(filter(None, unknown)))
    if landing.options.zone is None and any(measure.quantity != "price" for measure in measures.values()):
        landing.note(f"{headed.sheet.file} names no area, and is taken for DE. `options.zone` says otherwise.")
    return measures

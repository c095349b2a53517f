"""Exports of the ENTSO-E Transparency Platform, in the old and the new layout."""

import re
from collections.abc import Iterator, Sequence
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from gridmart.errors import InputError
from gridmart.warehouse.inputs.declarations import texts
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.problems import shown
from gridmart.warehouse.inputs.parsing.sheet import Headed, Sheet, as_text, normal
from gridmart.warehouse.inputs.parsing.source import Source
from gridmart.warehouse.inputs.parsing.times import parse_time
from gridmart.warehouse.inputs.readers.fields import Fields, Format, note_unknown
from gridmart.warehouse.inputs.readers.measurements import (
    MARKET_CLOCK,
    SCHEMA,
    Clock,
    Measure,
    land_column,
    minutes_between,
    unnamed_area,
)
from gridmart.warehouse.inputs.readers.vocabulary import TECHNOLOGIES

_CLOCKS = {"utc": "UTC", "cet": MARKET_CLOCK, "eet": "Europe/Helsinki", "wet": "Europe/Lisbon"}
_CLOCK_NAME = re.compile(r"\((utc|[cew]es?t)[^)]*\)", re.IGNORECASE)
_TIME_HEADER = re.compile(r"mtu|(?:mtu|time)_?\((utc|cet|eet|wet)[^)]*\)")
_QUANTITIES = {
    "actual_total_load": "load",
    "day_ahead_total_load": "load_forecast",
    "day_ahead_price": "price",
    "generation_(mw": "generation",
    "consumption_(mw": "consumption",
    "physical_flow": "flow",
    "installed_capacity": "capacity",
}
_BY_TYPE = re.compile(r"(.+?)_actual_(aggregated|consumption)_\[mw\]")
_BY_YEAR = re.compile(r"(\d{4})_[\[(]mw[\])]")
_LABELS = ("mtu*", "time*", "year", "area", "out_area", "in_area", "bzn|*", "production_type", "sequence", "currency")
_PATTERNS = ("*_actual_aggregated_*", "*_actual_consumption_*", "*>*", "20??_?mw?")
ENTSOE = Format(
    "ENTSO-E",
    (
        Fields(
            "export",
            texts(*_LABELS, *(f"{name}*" for name in _QUANTITIES), *_PATTERNS),
            "intraday_period* intraday_price*",
        ),
    ),
)
_OF_A_ROW = ("source_file", "source_row", "area", "to_area", "technology", "sequence", "time", "minutes", "year")


def _first_header(sheet: Sheet) -> str | None:
    """The column of times, or in a file of capacities that of the types."""
    names = [normal(cell) for _, cells in sheet.top() for cell in cells]
    return next(filter(_TIME_HEADER.fullmatch, names), "production_type" if "production_type" in names else None)


def detects(source: Source) -> bool:
    if not source.is_one_table:
        return False
    (sheet,) = source.sheets.values()
    header = _first_header(sheet)
    return header is not None and ("(" in header or any(map(_measure, sheet.headed([header]).header)))


def _measure(header: str) -> Measure | None:
    name = normal(header)
    if by_type := _BY_TYPE.fullmatch(name):
        quantity = "generation" if by_type[2] == "aggregated" else "consumption"
        return Measure(quantity, TECHNOLOGIES.get(by_type[1], by_type[1]))
    if by_year := _BY_YEAR.fullmatch(name):
        return Measure("capacity", year=float(by_year[1]))
    if border := re.fullmatch(r"(.+?)\s*>\s*(.+?)\s*\[MW\]", header):
        return Measure("flow", area=_area(border[1]), to_area=_area(border[2]))
    return next((Measure(quantity) for start, quantity in _QUANTITIES.items() if name.startswith(start)), None)


def read(source: Source, landing: Landing) -> None:
    for sheet in source.sheets.values():
        header = _first_header(sheet) or ""
        headed = sheet.headed([header])
        measures = {index: found for index, name in enumerate(headed.header) if (found := _measure(name))}
        if not header or not measures:
            raise InputError(
                f"{sheet.file} has no ENTSO-E load or day-ahead price column, and none of generation, capacity or"
                " physical flows. Other exports are not read."
            )
        landing.note(*sheet.notes)
        numbers, rows = headed.body()
        landing.report_overlong(headed)
        unknown = [name for name in headed.header if name and ENTSOE["export"].status(normal(name)) == "unknown"]
        note_unknown(landing, ENTSOE.title, sheet.file, "columns", [name for name in unknown if "|" not in name])
        if not rows:
            landing.note_no_rows(sheet.file)
        cells = [dict(zip(headed.names, map(as_text, row), strict=True)) for row in rows]
        is_timed = any(measure.quantity != "capacity" for measure in measures.values())
        described = _describe(headed, header if is_timed else None, dict(zip(numbers, cells, strict=True)), landing)
        frame = pl.DataFrame(list(described), schema={name: SCHEMA[name] for name in _OF_A_ROW}, orient="row")
        for index, measure in measures.items():
            values = landing.numbers(
                headed, list(measures), [row[index] for row in rows], numbers, headed.header[index]
            )
            with_currency = frame.with_columns(currency=_currencies(headed, index, rows))
            land_column(landing, with_currency, measure, values, headed.header[index])


def _file_area(headed: Headed, landing: Landing) -> str | None:
    in_header = next((_area(name) for name in headed.header if "|" in name or ">" in name), None)
    if in_header or {"area", "out_area"} & set(headed.names):
        return in_header or landing.options.zone
    return unnamed_area(headed.sheet.file, headed.header_row, landing)


def _clock(headed: Headed, header: str, cells: dict[int, dict[str, str]], landing: Landing) -> Clock:
    """Named in the header, in each cell, or only in those near a clock change."""
    named = next(filter(None, map(_CLOCK_NAME.search, (header, *(cell[header] for cell in cells.values())))), None)
    if named is None:
        landing.note(
            f"{headed.sheet.file} does not name its clock, and is read as {landing.options.time_zone}."
            " If it was exported in another, set `options.time_zone`."
        )
    return Clock(ZoneInfo(_CLOCKS[named[1].lower().replace("s", "")] if named else landing.options.time_zone))


def _describe(
    headed: Headed, header: str | None, cells: dict[int, dict[str, str]], landing: Landing
) -> Iterator[tuple[Any, ...]]:
    """Each row as _OF_A_ROW. `header` is that of the intervals, if the file has them."""
    file, file_area = headed.sheet.file, _file_area(headed, landing)
    clock = _clock(headed, header, cells, landing) if header else None
    for number, cell in cells.items():
        area = _area(cell.get("area") or cell.get("out_area") or "") or file_area
        kind, sequence = normal(cell.get("production_type", "")), cell.get("sequence", "")
        sequence = "day-ahead" if normal(sequence) in ("", "without_sequence") else sequence
        technology = None if kind.startswith("total") else TECHNOLOGIES.get(kind, kind) or None
        owner = (area, _area(cell.get("in_area", "")) or None, technology, sequence)
        if header is None or clock is None:
            years = re.findall(r"\b\d{4}\b", " ".join(cell[name] for name in cell if name[:3] in ("yea", "tim", "mtu")))
            yield file, number, *owner, None, None, float(years[0]) if years else None
            continue
        start, _, end = cell[header].partition(" - ")
        ends = parse_time(start), parse_time(_CLOCK_NAME.sub("", end))
        if ends[0] is None or ends[1] is None:
            problem = (
                f"{shown(cell[header])} is not an interval like 28.03.2021 01:00 - 28.03.2021 02:00."
                " Export the file again"
            )
            landing.problems.add(file, number, headed.header[headed.names.index(header)], problem)
            yield file, number, *owner, None, None, None
            continue
        minutes = minutes_between(ends[0], ends[1])
        yield file, number, *owner, clock.utc(ends[0], (owner, minutes)), minutes, None


def _currencies(headed: Headed, column: int, rows: list[Sequence[Any]]) -> pl.Series:
    """By row: as its own cell says, or else as the header does."""
    in_header = re.search(r"\b([A-Z]{3})\s*/\s*MWh", headed.header[column])
    own = [as_text(row[headed.names.index("currency")]) if "currency" in headed.names else "" for row in rows]
    return pl.Series([cell.upper() or (in_header[1] if in_header else None) for cell in own], dtype=pl.String)


def _area(written: str) -> str:
    """'BZN|DE-LU' is DE-LU, and 'Finland (FI)' is FI."""
    found = re.search(r"\|\s*(.+)$|\(([^()]+)\)$", written)
    return (found[1] or found[2]).strip() if found else written

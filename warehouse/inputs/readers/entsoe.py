"""Exports of the ENTSO-E Transparency Platform, in the old and the new layout, as CSV or workbooks."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import takewhile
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
    note_forecast_left_out,
    refuse_units,
    says_forecast,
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
    **dict.fromkeys(("transfer_capacity", "forecasted_transfer_capacit", "forecast_transfer_capacit"), "ntc"),
}
_BY_TYPE = re.compile(r"(.+?)_actual_(aggregated|consumption)_\[mw\]")
_BY_BARE_TYPE = re.compile(r"(.+?)_[\[(]mw[\])](?:_[a-z]+\|.*)?")
_OF_UNITS = re.compile(
    r"code|name|location|(\w*_)?unit(_\w*)?|\w*eic(_code)?|\w*at_the_beginning.*|current_installed.*"
)
_TRANSFER_CAPACITIES = re.compile(r"transfer_capacit|(?<![a-z])ntcs?(?![a-z])")
_OTHER_BORDER_SERIES = re.compile(r"schedul|commercial|nominat|allocat|offered")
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


def _flattened(sheet: Sheet) -> Sheet:
    """A workbook may head its columns in several rows, with the area above all that it applies to."""
    top, first = sheet.top(), _first_header(sheet) or ""
    place = next((place for place, (_, cells) in enumerate(top) if first in map(normal, cells)), None)
    if place is None or not first:
        return sheet
    number, upper = top[place][0], [as_text(cell) for cell in top[place][1]]
    own = list(map(normal, upper)).index(first)
    lower = list(takewhile(lambda row: not any(map(as_text, row[1][own : own + 1])), top[place + 1 :]))
    if not lower or not any("mw" in normal(cell) for _, cells in lower for cell in cells):
        return sheet
    header, above = [], ""
    for index in range(max(len(cells) for _, cells in (top[place], *lower))):
        below = " ".join(filter(None, (as_text(cell) for _, cells in lower for cell in cells[index : index + 1])))
        above = "".join(upper[index : index + 1]) or (above if below and index != own + 1 else "")
        if not below or ">" in above:
            header.append(f"{above} [MW]" if below else above)
        else:
            header.append(f"{below} - {above}" if "|" in above else f"{above} {below}".strip())
    skipped = {row for row, _ in lower}
    return replace(
        sheet,
        rows=lambda: ((row, header if row == number else cells) for row, cells in sheet.rows() if row not in skipped),
    )


def is_export(sheet: Sheet) -> bool:
    header = _first_header(sheet)
    return header is not None and ("(" in header or any(map(_measure, _flattened(sheet).headed([header]).header)))


def detects(source: Source) -> bool:
    return len(source.files) + len(source.frames) == 1 and any(map(is_export, source.sheets.values()))


def _measure(header: str) -> Measure | None:
    name = normal(header)
    if by_type := _BY_TYPE.match(name):
        quantity = "generation" if by_type[2] == "aggregated" else "consumption"
        return Measure(quantity, TECHNOLOGIES.get(by_type[1], by_type[1]))
    if (by_type := _BY_BARE_TYPE.fullmatch(name)) and by_type[1] in TECHNOLOGIES:
        return Measure("generation", TECHNOLOGIES[by_type[1]])
    if by_year := _BY_YEAR.fullmatch(name):
        return Measure("capacity", year=float(by_year[1]))
    if border := re.fullmatch(r"(.+?)\s*>\s*(.+?)\s*[\[(]MW[\])]", header, re.IGNORECASE):
        return Measure("flow", area=_area(border[1]), to_area=_area(border[2]))
    return next((Measure(quantity) for start, quantity in _QUANTITIES.items() if name.startswith(start)), None)


def _titles(headed: Headed) -> list[str]:
    return [
        text
        for row, cells in headed.sheet.top()
        if row < headed.header_row
        for cell in cells
        if (text := as_text(cell))
    ]


def _as_titled(headed: Headed, measures: dict[int, Measure], landing: Landing) -> dict[int, Measure]:
    """Several exports have the same columns, and only the file's name or its title tells them apart."""
    file, quantities = headed.sheet.file, {measure.quantity for measure in measures.values()}
    title = normal(" ".join([file, *_titles(headed)]))
    if quantities & {"capacity", "generation"} and any(map(_OF_UNITS.fullmatch, headed.names)):
        refuse_units(file)
    if "generation" in quantities and says_forecast(title):
        note_forecast_left_out(file, landing)
        return {}
    if not any(measure.to_area for measure in measures.values()) or "physical" in title:
        return measures
    if _OTHER_BORDER_SERIES.search(title):
        raise InputError(
            f"{file} holds commercial schedules or allocations by its name, which are neither physical flows nor"
            " forecasted transfer capacities. Export one of those."
        )
    if _TRANSFER_CAPACITIES.search(title):
        return {index: replace(measure, quantity="ntc") for index, measure in measures.items()}
    if "flow" not in title:
        landing.note(f"{file} is taken for physical flows. If it holds transfer capacities, put `NTC` in its name.")
    return measures


def read(source: Source, landing: Landing) -> None:
    exports = [sheet for sheet in source.sheets.values() if is_export(sheet)] or list(source.sheets.values())
    for sheet in source.sheets.values():
        if sheet in exports:
            _read_sheet(_flattened(sheet), landing)
        else:
            landing.note(f"{sheet.file} is no ENTSO-E export and was not read.")


def _read_sheet(sheet: Sheet, landing: Landing) -> None:
    header = _first_header(sheet) or ""
    headed = sheet.headed([header])
    measures = {index: found for index, name in enumerate(headed.header) if (found := _measure(name))}
    if not header or not measures:
        raise InputError(
            f"{sheet.file} has no ENTSO-E load or day-ahead price column, and none of generation, capacity,"
            " physical flows or transfer capacities. Other exports are not read."
        )
    unknown = [
        name
        for index, name in enumerate(headed.header)
        if name and index not in measures and ENTSOE["export"].status(normal(name)) == "unknown"
    ]
    if not (measures := _as_titled(headed, measures, landing)):
        return
    landing.note(*sheet.notes)
    numbers, rows = headed.body()
    landing.report_overlong(headed)
    note_unknown(
        landing, ENTSOE.title, sheet.file, "columns", [name for name in unknown if "|" not in name or "MW" in name]
    )
    if not rows:
        landing.note_no_rows(sheet.file)
    cells = [dict(zip(headed.names, map(as_text, row), strict=True)) for row in rows]
    is_timed = any(measure.quantity != "capacity" for measure in measures.values())
    described = _describe(headed, header if is_timed else None, dict(zip(numbers, cells, strict=True)), landing)
    frame = pl.DataFrame(list(described), schema={name: SCHEMA[name] for name in _OF_A_ROW}, orient="row")
    for index, measure in measures.items():
        column = headed.header[index]
        values = landing.numbers(headed, list(measures), [row[index] for row in rows], numbers, column)
        own = replace(measure, area=_area(column)) if "|" in column and not measure.area else measure
        land_column(landing, frame.with_columns(currency=_currencies(headed, index, rows)), own, values, column)


def _file_area(headed: Headed, landing: Landing) -> str | None:
    in_header = next((_area(name) for name in headed.header if "|" in name or ">" in name), None)
    in_header = in_header or next(
        (_area(title) for title in _titles(headed) if re.match(r"[A-Za-z]{3}\|", title)), None
    )
    if in_header or {"area", "out_area"} & set(headed.names):
        return in_header or landing.options.zone
    return unnamed_area(headed.sheet.file, headed.header_row, landing)


def _clock(headed: Headed, header: str, cells: dict[int, dict[str, str]], landing: Landing) -> Clock:
    """Named in the header, in each cell, or only in those near a clock change."""
    named = next(
        filter(None, map(_CLOCK_NAME.search, (header, *(cell[header] for cell in cells.values()), *_titles(headed)))),
        None,
    )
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
        start, _, end = cell[header].replace("–", "-").partition(" - ")
        ends = parse_time(start), parse_time(_CLOCK_NAME.sub("", end))
        if ends[0] is None or ends[1] is None:
            problem = (
                f"{shown(cell[header])} is not an interval like 28.03.2021 01:00 - 28.03.2021 02:00."
                " Export the file again, as CSV"
            )
            landing.problems.add(file, number, headed.header[headed.names.index(header)], problem)
            yield file, number, *owner, None, None, None
            continue
        minutes = minutes_between(ends[0], ends[1])
        yield file, number, *owner, clock.utc(ends[0], (owner, minutes)), minutes, None


def _currencies(headed: Headed, column: int, rows: list[Sequence[Any]]) -> pl.Series:
    """By row: as its own cell says, or else as the header does."""
    in_header = re.search(r"\b([A-Z]{3})\s*/\s*MWH", headed.header[column].upper())
    own = [as_text(row[headed.names.index("currency")]) if "currency" in headed.names else "" for row in rows]
    return pl.Series([cell.upper() or (in_header[1] if in_header else None) for cell in own], dtype=pl.String)


def _area(written: str) -> str:
    """'BZN|DE-LU' is DE-LU, and 'Finland (FI)' is FI."""
    found = re.search(r"\|\s*(.+)$|\(([^()]+)\)$", written)
    return (found[1] or found[2]).strip() if found else written

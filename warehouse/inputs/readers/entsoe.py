"""Load and price exports of the ENTSO-E Transparency Platform, in the old and the new layout."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from gridmart.errors import InputError
from gridmart.warehouse.inputs.declarations import texts
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.problems import shown
from gridmart.warehouse.inputs.parsing.sheet import Headed, Sheet, as_text, normal
from gridmart.warehouse.inputs.parsing.source import Source
from gridmart.warehouse.inputs.parsing.times import localise, parse_time
from gridmart.warehouse.inputs.readers.fields import Fields, Format, note_unknown

_CLOCKS = {"utc": "UTC", "cet": "Europe/Brussels", "eet": "Europe/Helsinki", "wet": "Europe/Lisbon"}
_TIME_HEADER = re.compile(r"(?:mtu|time)_?\((utc|cet|eet|wet)[^)]*\)")
_QUANTITIES = {"actual_total_load": "load", "day_ahead_total_load": "load_forecast", "day_ahead_price": "price"}
ENTSOE = Format(
    "ENTSO-E",
    (
        Fields(
            "export",
            texts("mtu*", "time*", "area", "bzn|*", "sequence", "currency", *(f"{name}*" for name in _QUANTITIES)),
            "intraday_period* intraday_price*",
        ),
    ),
)
_SCHEMA: dict[str, Any] = {
    "source_file": pl.String,
    "source_row": pl.Int64,
    "area": pl.String,
    "sequence": pl.String,
    "time": pl.Datetime("us"),
    "minutes": pl.Float64,
}


def _time_header(sheet: Sheet) -> str | None:
    return next((name for _, cells in sheet.top() for name in map(normal, cells) if _TIME_HEADER.fullmatch(name)), None)


def detects(source: Source) -> bool:
    return source.only_file is not None and len(source.sheets) == 1 and any(map(_time_header, source.sheets.values()))


def read(source: Source, landing: Landing) -> None:
    for sheet in source.sheets.values():
        header = _time_header(sheet) or ""
        headed = sheet.headed([header])
        columns = {
            index: quantity
            for index, name in enumerate(headed.names)
            for start, quantity in _QUANTITIES.items()
            if name.startswith(start)
        }
        if not header or not columns:
            raise InputError(f"{sheet.file} has no ENTSO-E load or day-ahead price column. Other exports are not read.")
        landing.note(*sheet.notes)
        chunks = list(headed.chunks())
        numbers, rows = [n for chunk in chunks for n in chunk[0]], [row for chunk in chunks for row in chunk[1]]
        landing.report_overlong(headed)
        unknown = [name for name in headed.header if name and ENTSOE["export"].status(normal(name)) == "unknown"]
        note_unknown(landing, ENTSOE.title, sheet.file, "columns", [name for name in unknown if "|" not in name])
        if not rows:
            landing.note_no_rows(sheet.file)
        intervals = pl.DataFrame(list(_intervals(headed, header, landing)), schema=_SCHEMA, orient="row")
        for index, quantity in columns.items():
            values = landing.numbers(headed, list(columns), [row[index] for row in rows], numbers, headed.header[index])
            frame = intervals.with_columns(
                quantity=pl.lit(quantity), value=values, currency=_currencies(headed, index, rows)
            )
            _flag_suspicious(frame, headed.header[index], landing)
            landing.land("entsoe", frame)


def _intervals(
    headed: Headed, header: str, landing: Landing
) -> Iterator[tuple[str, int, str | None, str, datetime | None, float | None]]:
    """Rows stay in the file's order, since only that tells the two autumn hours apart in the old layout."""
    file, names = headed.sheet.file, headed.names
    zone = ZoneInfo(_CLOCKS[header.split("(")[1][:3]])
    in_header = next((_area(name) for name in headed.header if "|" in name), None)
    if in_header is None and "area" not in names and landing.options.zone is None:
        landing.problems.add(
            file, headed.header_row, None, "its header no longer names the area. Set `options.zone`", structural=True
        )
    seen: Counter[tuple[object, ...]] = Counter()
    for numbers, rows in headed.chunks():
        for number, row in zip(numbers, rows, strict=True):
            cell = dict(zip(names, map(as_text, row), strict=True))
            area = (_area(cell["area"]) if cell.get("area") else in_header) or landing.options.zone
            area = landing.options.zone_names.get(area or "", area)
            sequence = cell.get("sequence", "")
            sequence = "day-ahead" if normal(sequence) in ("", "without_sequence") else sequence
            ends = [parse_time(part) for part in cell[header].split(" - ")]
            if len(ends) != 2 or ends[0] is None or ends[1] is None:
                problem = (
                    f"{shown(cell[header])} is not an interval like 28.03.2021 01:00 - 28.03.2021 02:00."
                    " Export the file again"
                )
                landing.problems.add(file, number, headed.header[names.index(header)], problem)
                yield file, number, area, sequence, None, None
                continue
            # A clock change moves the end by whole hours.
            minutes = (ends[1].minute - ends[0].minute) % 60 or 60
            candidates = localise(ends[0], zone)
            seen[area, sequence, minutes, ends[0]] += 1
            later = seen[area, sequence, minutes, ends[0]] > 1
            yield file, number, area, sequence, candidates[-1 if later else 0] if candidates else None, minutes


def _currencies(headed: Headed, column: int, rows: list[Sequence[Any]]) -> pl.Series:
    """By row: as its own cell says, or else as the header does."""
    in_header = re.search(r"\b([A-Z]{3})\s*/\s*MWh", headed.header[column])
    own = [as_text(row[headed.names.index("currency")]) if "currency" in headed.names else "" for row in rows]
    return pl.Series([cell.upper() or (in_header[1] if in_header else None) for cell in own], dtype=pl.String)


def _area(written: str) -> str:
    """'BZN|DE-LU' is DE-LU, and 'Finland (FI)' is FI."""
    found = re.search(r"\|\s*(.+)$|\(([^()]+)\)$", written)
    return (found[1] or found[2]).strip() if found else written


def _flag_suspicious(frame: pl.DataFrame, column: str, landing: Landing) -> None:
    if not len(frame):
        return
    file = frame["source_file"][0]
    invented = frame.filter(pl.col("time").is_null() & pl.col("minutes").is_not_null() & pl.col("value").is_not_null())
    if len(invented):
        landing.note(
            f"{file}, row {invented['source_row'][0]}: the clocks skip this time, yet it has a value."
            " It is left out; the day's later values may be shifted."
        )
    timed = frame.drop_nulls("time")
    if gaps := timed["value"].null_count():
        landing.note(
            f"{file}, column '{column}': {gaps} of {len(timed)} values are missing. They are not taken as zero."
        )
    repeated = (
        pl.col("time").dt.replace_time_zone("UTC").dt.convert_time_zone(_CLOCKS["cet"]).dt.replace_time_zone(None)
    )
    switch = timed.filter(repeated.is_duplicated().over("area", "sequence", "minutes"))
    if len(zeros := switch.filter(pl.col("value") == 0)):
        landing.note(
            f"{file}, row {zeros['source_row'][0]}: a zero in the hour that autumn repeats is often an export"
            " fault. Check it."
        )

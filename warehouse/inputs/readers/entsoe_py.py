"""Frames of the entsoe-py package, as they are or saved as Parquet or CSV: times down, and a column for each series."""

import re
from collections.abc import Sequence
from itertools import takewhile

import polars as pl

from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.sheet import Row, Sheet, as_text, normal
from gridmart.warehouse.inputs.parsing.source import Source
from gridmart.warehouse.inputs.readers.fields import note_unknown
from gridmart.warehouse.inputs.readers.measurements import (
    Measure,
    land_column,
    minutes_of_rows,
    note_forecast_left_out,
    says_forecast,
    unnamed_area,
)
from gridmart.warehouse.inputs.readers.vocabulary import TECHNOLOGIES

_INDEX = ("", "index_level_0", "time", "index", "timestamp")
_LOADS = {"actual_load": "load", "forecasted_load": "load_forecast"}
_DAYS_BETWEEN_CAPACITIES = 360


def _is_timed(row: Row) -> bool:
    """Its times always have an offset."""
    return any(re.search(r"\d:\d\d ?(?:[+-]\d\d:?\d\d|Z)$", as_text(cell)) for cell in row[1])


def _levels(sheet: Sheet) -> tuple[int, list[tuple[str, str]]]:
    """The header's last row, and each column's two levels. The second says whether a plant gives or takes."""
    above = list(takewhile(lambda row: not _is_timed(row), sheet.top()))
    # Titles, and the row in which pandas names the index, have only a first cell.
    *_, (_, upper), (_, header) = [
        (0, ()),
        (0, ()),
        *(row for row in above if sum(map(bool, map(as_text, row[1]))) > 1 or not as_text(row[1][0])),
    ]
    second: Sequence[object] = [""] * len(header)
    if upper and any(normal(cell) in ("actual_aggregated", "actual_consumption") for cell in header):
        header, second = upper, header
    pairs = [re.fullmatch(r"\('(.*)', '(.*)'\)", as_text(cell)) for cell in header]
    return above[-1][0] if above else 0, [
        (pair[1], pair[2]) if pair else (as_text(cell), as_text(under))
        for pair, cell, under in zip(pairs, header, second, strict=False)
    ]


def detects(source: Source) -> bool:
    if not source.is_one_table or not any(map(_is_timed, (sheet := next(iter(source.sheets.values()))).top())):
        return False
    levels = _levels(sheet)[1]
    others = [name for name, _ in levels if normal(name) not in _INDEX]
    are_known = any(normal(name) in _LOADS or (normal(name) in TECHNOLOGIES and name[0].isupper()) for name in others)
    return len(others) < len(levels) and (are_known or _are_borders(others) or _are_prices(sheet.file, others))


def _are_borders(names: list[str]) -> bool:
    return "sum" in map(normal, names) and all(re.fullmatch(r"[A-Z]{2}(_\w+)?|sum|SUM", name) for name in names)


def _are_prices(file: str, names: list[str]) -> bool:
    return names == ["0"] and "price" in file.lower()


def read(source: Source, landing: Landing) -> None:
    (sheet,) = source.sheets.values()
    header_row, levels = _levels(sheet)
    body = [(number, cells) for number, cells in sheet.rows() if number > header_row and any(map(as_text, cells))]
    names = [" ".join(filter(None, level)) for level in levels]
    flat = Sheet(sheet.file, lambda: [(header_row, names), *body], sheet.delimiter, sheet.notes)
    headed = flat.headed([normal(name) for name in names])
    landing.note(*sheet.notes)
    numbers, rows = headed.body()
    landing.report_overlong(headed)
    if not rows:
        landing.note_no_rows(sheet.file)
    indexes = [place for place, (name, _) in enumerate(levels) if normal(name) in _INDEX]
    index = next((place for place in indexes if rows and _is_timed((0, [rows[0][place]]))), indexes[0])
    labels = [as_text(row[index]) for row in rows]
    times = landing.time_column(sheet.file, names[index] or "time", labels, numbers)
    frame = _intervals(sheet.file, numbers, times, labels)
    area = unnamed_area(sheet.file, header_row, landing)
    is_capacity = len(rows) > 0 and (frame["minutes"].fill_null(float("inf")) > 1440 * _DAYS_BETWEEN_CAPACITIES).all()
    measures = _measures(sheet, header_row, levels, area, is_capacity, landing)
    unknown = [name for place, name in enumerate(names) if place not in (*measures, *indexes) and normal(name) != "sum"]
    if says_forecast(sheet.file) and any(measure.quantity == "generation" for measure in measures.values()):
        note_forecast_left_out(sheet.file, landing)
        measures = {place: measure for place, measure in measures.items() if measure.technology is None}
    note_unknown(landing, "entsoe-py", sheet.file, "columns", unknown)
    for place, measure in measures.items():
        values = landing.numbers(headed, list(measures), [row[place] for row in rows], numbers, names[place])
        land_column(landing, frame, measure, values, names[place])


def _intervals(file: str, numbers: list[int], times: pl.Series, labels: Sequence[str]) -> pl.DataFrame:
    frame = pl.DataFrame({"source_row": pl.Series(numbers, dtype=pl.Int64), "time": times})
    return frame.with_columns(
        source_file=pl.lit(file),
        sequence=pl.lit("day-ahead"),
        minutes=minutes_of_rows(times),
        year=pl.Series([label[:4] for label in labels], dtype=pl.String).cast(pl.Float64, strict=False),
    )


def _measures(
    sheet: Sheet, header_row: int, levels: list[tuple[str, str]], area: str | None, is_capacity: bool, landing: Landing
) -> dict[int, Measure]:
    others = {place: level for place, level in enumerate(levels) if normal(level[0]) not in _INDEX}
    names = [name for name, _ in others.values()]
    if _are_prices(sheet.file, names):
        return dict.fromkeys(others, Measure("price", area=area))
    if _are_borders(names):
        exports, imports = ("export" in sheet.file.lower(), "import" in sheet.file.lower())
        if re.search("schedul|commercial|nominat", sheet.file, re.IGNORECASE):
            problem = "it holds commercial schedules by its name, which are no physical flows. Query those"
            landing.problems.add(sheet.file, header_row, None, problem, structural=True)
        elif exports == imports:
            problem = "its flows may be exports or imports. Put one of these words in its name"
            landing.problems.add(sheet.file, header_row, None, problem, structural=True)
        return {
            place: Measure("flow", area=area if exports else name, to_area=name if exports else area)
            for place, (name, _) in others.items()
            if normal(name) != "sum"
        }
    measures = {}
    for place, (name, second) in others.items():
        of_plants = "capacity" if is_capacity else "consumption" if "consumption" in second.lower() else "generation"
        if normal(name) in _LOADS:
            measures[place] = Measure(_LOADS[normal(name)], area=area)
        elif normal(name) in TECHNOLOGIES:
            measures[place] = Measure(of_plants, TECHNOLOGIES[normal(name)], area)
    return measures

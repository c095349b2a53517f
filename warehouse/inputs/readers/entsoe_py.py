"""Frames of the entsoe-py package, as they are or saved as Parquet or CSV: times down, and a column for each series."""

import re
from collections.abc import Sequence

import polars as pl

from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.sheet import Sheet, as_text, normal
from gridmart.warehouse.inputs.parsing.source import Source
from gridmart.warehouse.inputs.readers.fields import note_unknown
from gridmart.warehouse.inputs.readers.measurements import Measure, land_column, unnamed_area
from gridmart.warehouse.inputs.readers.vocabulary import TECHNOLOGIES

_INDEX = ("", "index_level_0", "time", "index", "timestamp")
_LOADS = {"actual_load": "load", "forecasted_load": "load_forecast"}
_DAYS_BETWEEN_CAPACITIES = 360


def _levels(sheet: Sheet) -> tuple[int, list[tuple[str, str]]]:
    """The header's last row, and each column's two levels. The second says whether a plant gives or takes."""
    (number, header), *below = sheet.top()[:2]
    second: Sequence[object] = [""] * len(header)
    if below and any(normal(cell).startswith("actual_") for cell in below[0][1]):
        number, second = below[0]
    pairs = [re.fullmatch(r"\('(.*)', '(.*)'\)", as_text(cell)) for cell in header]
    return number, [
        (pair[1], pair[2]) if pair else (as_text(cell), as_text(under))
        for pair, cell, under in zip(pairs, header, second, strict=False)
    ]


def detects(source: Source) -> bool:
    if not source.is_one_table or not (sheet := next(iter(source.sheets.values()))).top():
        return False
    header_row, levels = _levels(sheet)
    others = [name for name, _ in levels if normal(name) not in _INDEX]
    first_row = next((cells for number, cells in sheet.top() if number > header_row), ())
    has_offset = any(re.search(r"\d:\d\d[+-]\d\d:\d\d$", as_text(cell)) for cell in first_row)  # its times always do
    are_known = any(normal(name) in (*TECHNOLOGIES, *_LOADS) and name[0].isupper() for name in others)
    is_ours = are_known or _are_borders(others) or _are_prices(sheet.file, others)
    return len(others) == len(levels) - 1 and has_offset and is_ours


def _are_borders(names: list[str]) -> bool:
    return "sum" in names and all(re.fullmatch(r"[A-Z]{2}(_\w+)?|sum", name) for name in names)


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
    index = next(place for place, (name, _) in enumerate(levels) if normal(name) in _INDEX)
    labels = [as_text(row[index]) for row in rows]
    times = landing.time_column(sheet.file, names[index] or "time", labels, numbers)
    frame = _intervals(sheet.file, numbers, times, labels)
    area = unnamed_area(sheet.file, header_row, landing)
    is_capacity = len(rows) > 0 and (frame["minutes"].fill_null(float("inf")) > 1440 * _DAYS_BETWEEN_CAPACITIES).all()
    measures = _measures(sheet, header_row, levels, area, is_capacity, landing)
    unknown = [name for place, name in enumerate(names) if place not in (*measures, index) and name != "sum"]
    note_unknown(landing, "entsoe-py", sheet.file, "columns", unknown)
    for place, measure in measures.items():
        values = landing.numbers(headed, list(measures), [row[place] for row in rows], numbers, names[place])
        land_column(landing, frame, measure, values, names[place])


def _intervals(file: str, numbers: list[int], times: pl.Series, labels: Sequence[str]) -> pl.DataFrame:
    """A row lasts until the next, unless rows are missing: then as long as the one before it."""
    frame = pl.DataFrame({"source_row": pl.Series(numbers, dtype=pl.Int64), "time": times})
    ahead, behind = (pl.col("time").diff(by).dt.total_minutes().abs() for by in (-1, 1))
    changes_step = ahead == ahead.shift(-1)
    return frame.with_columns(
        source_file=pl.lit(file),
        sequence=pl.lit("day-ahead"),
        minutes=pl.when(changes_step).then(ahead).otherwise(pl.min_horizontal(ahead, behind)).cast(pl.Float64),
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
        if exports == imports:
            problem = "its flows may be exports or imports. Put one of these words in its name"
            landing.problems.add(sheet.file, header_row, None, problem, structural=True)
        return {
            place: Measure("flow", area=area if exports else name, to_area=name if exports else area)
            for place, (name, _) in others.items()
            if name != "sum"
        }
    measures = {}
    for place, (name, second) in others.items():
        of_plants = "capacity" if is_capacity else "consumption" if "consumption" in second.lower() else "generation"
        if normal(name) in _LOADS:
            measures[place] = Measure(_LOADS[normal(name)], area=area)
        elif normal(name) in TECHNOLOGIES:
            measures[place] = Measure(of_plants, TECHNOLOGIES[normal(name)], area)
    return measures

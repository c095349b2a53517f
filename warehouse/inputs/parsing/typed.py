"""Sheets to typed frames, by declared columns. What cannot be typed becomes a problem, not a guess."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any
from zoneinfo import ZoneInfo

import polars as pl

from gridmart.errors import suggest
from gridmart.warehouse.inputs.declarations import Column
from gridmart.warehouse.inputs.options import Options
from gridmart.warehouse.inputs.parsing import cells
from gridmart.warehouse.inputs.parsing.problems import Problems, shown
from gridmart.warehouse.inputs.parsing.sheet import Cells, Headed, Sheet, as_text, as_texts, normal
from gridmart.warehouse.inputs.parsing.times import NOMINAL_START, Times, parse_times

DTYPES: dict[str, Any] = {"text": pl.String, "number": pl.Float64, "flag": pl.Boolean, "time": pl.Datetime("us")}
PROVENANCE = {"source_file": pl.String, "source_row": pl.Int64}
MOST_EXTRA_COLUMNS = 500


class Parser:
    """Types the sheets of one data set, and gathers their problems and warnings."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.problems = Problems()
        self.notes: list[str] = []
        self.hour_ending_files: set[str] = set()
        self._decimal_of_file: dict[str, str | None] = {}
        self._decimal_of_delimiter: dict[str | None, str] = {}

    def note(self, *notes: str) -> None:
        self.notes += [note for note in notes if note not in self.notes]

    def table(
        self, sheet: Sheet, columns: Sequence[Column], first: str | None = None, key: Sequence[str] = ()
    ) -> pl.DataFrame:
        """`first` is the column that stands first whatever its header. Undeclared columns are kept as text."""
        return pl.concat(self.pieces(sheet, columns, first, key), rechunk=True)

    def pieces(
        self, sheet: Sheet, columns: Sequence[Column], first: str | None = None, key: Sequence[str] = ()
    ) -> Iterator[pl.DataFrame]:
        """The same in one piece or more, so that a long table is never in memory whole."""
        self.note(*sheet.notes)
        by_name = {normal(name): column for column in columns for name in (column.name, *column.aliases)}
        headed = sheet.headed(by_name)
        place = self._places(headed, by_name, first)
        for column in columns:
            if column.required and not place.keys() & {column.name, *column.unless}:
                found = suggest(column.name, [name for name in headed.header if name and normal(name) not in by_name])
                cure = f"{found} Then rename it." if found.startswith("Did") else "Add it to the header."
                self.problems.add(
                    sheet.file, None, None, f"the column '{column.name}' is missing. {cure}", structural=True
                )

        declared = {column.name: column for column in columns}
        numeric = [place[column.name] for column in columns if column.kind == "number" and column.name in place]
        timed = [column.name for column in columns if column.kind == "time" and column.name in place]
        clocks = {name: _Clock(self.times(sheet.file, name, _first_rows(headed, place[name]))) for name in timed}
        chunks = headed.column_chunks()
        for numbers, by_column in chain([next(chunks, ([], [()] * len(headed.header)))], chunks):
            data: dict[str, Any] = {
                "source_file": pl.repeat(sheet.file, len(numbers), dtype=pl.String, eager=True),
                "source_row": pl.Series(numbers, dtype=pl.Int64),
            }
            for name in sorted(declared | place, key=lambda name: name in declared and declared[name].kind == "time"):
                column = declared.get(name, Column(name, "text"))
                values = by_column[place[name]] if name in place else None
                if values is None:
                    data[name] = pl.repeat(None, len(numbers), dtype=DTYPES[column.kind], eager=True)
                elif column.kind == "number":
                    data[name] = self.numbers(headed, numeric, values, numbers, name)
                elif column.kind == "flag":
                    data[name] = self._flags(sheet.file, name, values, numbers)
                elif column.kind == "time":
                    owner = [data[part] for part in key if part != name] if key else [data["source_row"]]
                    data[name] = clocks[name].moments(as_texts(values), owner)
                else:
                    data[name] = as_texts(values)
                if column.required and not column.unless and values is not None:
                    self._require(sheet.file, name, data[name], numbers)
            yield pl.DataFrame(data)
        self.report_overlong(headed)

    def _places(self, headed: Headed, by_name: dict[str, Column], first: str | None) -> dict[str, int]:
        file, place = headed.sheet.file, {}
        for index, name in enumerate(headed.names):
            name = by_name[name].name if name in by_name else name
            if name in place and normal(name) in by_name:
                self.problems.add(file, headed.header_row, name, "this column is there twice. Remove one")
            elif name and name not in place:
                place[name if name not in (*PROVENANCE, "dataset_id") else f"own_{name}"] = index
        if first is not None and first not in place:
            # Empty columns may stand before it.
            first_row = next((rows[0] for _, rows in headed.chunks(most_cells=1)), ())
            leftmost = next((index for index, cell in enumerate(first_row) if as_text(cell)), 0)
            place = {name: index for name, index in place.items() if index != leftmost} | {first: leftmost}
        if len(place) > len(by_name) + MOST_EXTRA_COLUMNS:
            self.problems.add(
                file, None, None, f"it has more than {MOST_EXTRA_COLUMNS} extra columns. Remove some", structural=True
            )
            return {name: index for name, index in place.items() if normal(name) in by_name}
        return place

    def report_overlong(self, headed: Headed) -> None:
        for row, count in headed.overlong.items():
            cure = "Put quotes around cells that contain the separator, such as decimal commas"
            self.problems.add(
                headed.sheet.file, row, None, f"it has {count} cells, and the header has {len(headed.header)}. {cure}"
            )

    def _require(self, file: str, name: str, values: pl.Series, numbers: list[int]) -> None:
        for index in values.is_null().arg_true():
            self.problems.add(file, numbers[index], name, "it is empty. Give a value")

    def _flags(self, file: str, name: str, values: Cells, numbers: list[int]) -> pl.Series:
        words = [as_text(value).casefold() for value in values]
        for word, value, row in zip(words, values, numbers, strict=True):
            if word not in cells.FLAGS:
                self.problems.add(file, row, name, f"{shown(value)} is neither true nor false. Write one of these")
        return pl.Series([cells.FLAGS.get(word) for word in words], dtype=pl.Boolean)

    def numbers(self, headed: Headed, numeric: list[int], values: Cells, rows: list[int], name: str) -> pl.Series:
        """One column's cells. `numeric` are all the sheet's number columns."""
        value, complaint = self.read_numbers(headed, numeric, values)
        for index in complaint.is_not_null().arg_true():
            self.problems.add(headed.sheet.file, rows[index], name, complaint[index])
        return value

    def read_numbers(self, headed: Headed, numeric: list[int], values: Cells) -> tuple[pl.Series, pl.Series]:
        """The cells as numbers, and what is wrong with each, if anything."""
        sheet, complaint = headed.sheet, pl.repeat(None, len(values), dtype=pl.String, eager=True)
        if isinstance(values, pl.Series):
            if values.dtype.is_float() or values.dtype.is_integer():
                return values.cast(pl.Float64).fill_nan(None), complaint
            values = values.to_list()
        if sheet.delimiter is None and all(type(value) is float for value in values):
            return pl.Series(values, dtype=pl.Float64).fill_nan(None), complaint
        if sheet.delimiter == "," and self.options.decimal != ",":
            plain = pl.Series(values, dtype=pl.String).cast(pl.Float64, strict=False)
            if not plain.has_nulls() and self._decimal(headed, numeric) != ",":
                return plain.fill_nan(None), complaint
        text = cells.spelled(values, sheet.delimiter is None)
        decimal = self._decimal(headed, numeric) if text.str.contains("[.,]").any() else "."
        value, bad = cells.to_numbers(text, decimal or ".")
        unclear = cells.is_ambiguous(text) & (decimal is None) & (text.str.contains(",") | (sheet.delimiter != ","))
        mark = "comma" if decimal == "," else "point"
        for wrong, matter in (
            (bad, f"is not a number. Write digits with a decimal {mark}, and no unit"),
            (unclear, "may have a decimal mark or a thousands separator. Set `options.decimal`"),
        ):
            if len(found := wrong.arg_true()):
                complaint = complaint.scatter(found, [f"{shown(values[index])} {matter}" for index in found])
        return value, complaint

    def _decimal(self, headed: Headed, numeric: list[int]) -> str | None:
        """By the option, else by the file itself, else by earlier files with the same separator."""
        sheet = headed.sheet

        def texts() -> Iterator[pl.Series]:
            for _, rows in headed.chunks():
                yield cells.spelled([row[index] for row in rows for index in numeric], sheet.delimiter is None)

        if sheet.file not in self._decimal_of_file:
            own = self.options.decimal or cells.decimal_evidence(texts())
            self._decimal_of_file[sheet.file] = own or self._decimal_of_delimiter.get(sheet.delimiter)
            if own:
                self._decimal_of_delimiter.setdefault(sheet.delimiter, own)
        return self._decimal_of_file[sheet.file]

    def times(self, file: str, column: str, first_rows: dict[str, int]) -> Times:
        """`first_rows` has each label with the first row that holds it."""
        times = parse_times(
            sorted(first_rows, key=first_rows.__getitem__), ZoneInfo(self.options.time_zone), self.options.day_first
        )
        for label, problem in times.problems.items():
            self.problems.add(
                file, first_rows[label], column, problem if label else "it is empty. Give a time", structural=True
            )
        if times.hour_ending:
            self.hour_ending_files.add(file)
        if times.mended:
            self.note(
                f"{file}, row {first_rows[times.mended[0]]}: {shown(times.mended[0])} follows the last hour"
                f" of its own day. Such a time is read as 24:00, in {len(times.mended):,} place(s),"
                " so that the file's order holds."
            )
        if times.numbered:
            self.note(
                "Steps have numbers and no times; number n is taken as n hours after"
                f" {NOMINAL_START:%Y-%m-%d %H:%M} UTC."
            )
        return times

    def time_column(self, file: str, name: str, labels: list[str], rows: list[int]) -> pl.Series:
        times = self.times(
            file, name, {label: row for label, row in zip(labels[::-1], rows[::-1], strict=True) if label}
        )
        return _Clock(times).moments(pl.Series(labels, dtype=pl.String), [])


class _Clock:
    """Turns one column's labels into times, piece by piece."""

    def __init__(self, times: Times) -> None:
        self.second = times.second
        self.labels = pl.Series(list(times.first), dtype=pl.String)
        self.first = pl.Series(list(times.first.values()), dtype=DTYPES["time"])
        self.seen: Counter[tuple[Any, ...]] = Counter()

    def moments(self, labels: pl.Series, owner: list[pl.Series]) -> pl.Series:
        """A local time that autumn repeats is the later one when the same owner has it again."""
        if not len(self.labels):
            return pl.repeat(None, len(labels), dtype=DTYPES["time"], eager=True)
        moments = labels.replace_strict(self.labels, self.first, default=None, return_dtype=DTYPES["time"])
        for index in labels.is_in(list(self.second)).arg_true() if self.second else ():
            self.seen[whose := (labels[index], *(part[index] for part in owner))] += 1
            if self.seen[whose] > 1:
                moments[index] = self.second[labels[index]]
        return moments


def _first_rows(headed: Headed, place: int) -> dict[str, int]:
    """Each label of a column, with the first row that holds it."""
    found: dict[str, int] = {}
    for numbers, by_column in headed.column_chunks():
        labels = as_texts(by_column[place])
        for index in (labels.is_first_distinct() & labels.is_not_null()).arg_true():
            found.setdefault(labels[index], numbers[index])
    return found


def empty_table(columns: Sequence[Column]) -> pl.DataFrame:
    return pl.DataFrame(schema=PROVENANCE | {column.name: DTYPES[column.kind] for column in columns})

"""A grid of cells from a text file, workbook, Parquet file or data frame, read in chunks."""

import codecs
import csv
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import polars as pl

from gridmart.errors import InputError

MOST_COLUMNS = 100_000
MOST_CELL_CHARACTERS = 50_000_000  # geometry columns are long
CHUNK_CELLS = 200_000
HEADER_SEARCH_ROWS = 30
_PLAIN_TEXT = r"^[!-<>-~](?:[ -~]*[!-~])?$"  # what `as_text` leaves as it is

Row = tuple[int, Sequence[Any]]  # its number as the user sees it, and its cells
Cells = Sequence[Any] | pl.Series  # of one column

csv.field_size_limit(MOST_CELL_CHARACTERS)


def normal(name: object) -> str:
    """A header or file name without what people vary: case, spaces and hyphens."""
    return re.sub(r"[\s\-_]+", "_", as_text(name).casefold()).strip("_")


def as_text(cell: object) -> str:
    """A cell as it was typed: a workbook's 7.0 is '7'."""
    if isinstance(cell, str):
        stripped = cell.replace("\0", "").strip().strip("\ufeff\u200b")  # fixed-width exports pad with NUL
        if stripped.startswith('="') and stripped.endswith('"'):  # how spreadsheets are made to keep leading zeros
            stripped = stripped[2:-1].replace('""', '"')
        return stripped if stripped.isascii() else unicodedata.normalize("NFC", stripped)
    if isinstance(cell, float):
        if math.isnan(cell):
            return ""
        return str(int(cell)) if cell.is_integer() else repr(cell)
    if isinstance(cell, datetime):
        return cell.isoformat(" ")
    return "" if cell is None else str(cell)


def as_texts(cells: Cells) -> pl.Series:
    """Null where a cell is empty."""
    if not isinstance(cells, pl.Series) and set(map(type, cells)) == {str}:
        cells = pl.Series(cells, dtype=pl.String)
    if not isinstance(cells, pl.Series) or cells.dtype not in (pl.String, pl.Datetime):
        return pl.Series([as_text(cell) or None for cell in cells], dtype=pl.String)
    distinct = cells.drop_nulls().unique()
    if cells.dtype == pl.String and distinct.str.contains(_PLAIN_TEXT).all():
        return cells
    if isinstance(cells.dtype, pl.Datetime) and not distinct.dt.nanosecond().ne(0).any():
        texts = distinct.dt.to_string("%Y-%m-%d %H:%M:%S" + "%:z" * bool(cells.dtype.time_zone))
    else:
        texts = pl.Series([as_text(cell) or None for cell in distinct], dtype=pl.String)
    return cells.replace_strict(distinct, texts, default=None) if len(distinct) else cells.cast(pl.String)


@dataclass(frozen=True)
class Sheet:
    file: str
    rows: Callable[[], Iterable[Row]]
    delimiter: str | None = None  # None where cells are typed
    notes: tuple[str, ...] = ()

    @staticmethod
    def of(
        file: str, header: Sequence[str], rows: Iterable[Sequence[Any]], numbers: Iterable[int] | None = None
    ) -> "Sheet":
        body = list(zip(numbers, rows, strict=True) if numbers is not None else enumerate(rows, 1))
        return Sheet(file, lambda: [(0, header), *body])

    def top(self) -> list[Row]:
        return list(islice((row for row in self.rows() if _filled(row[1])), HEADER_SEARCH_ROWS))

    def has_header(self, *names: str) -> bool:
        return any(_named(cells, names) == set(names) for _, cells in self.top())

    def headed(self, expected: Collection[str]) -> "Headed":
        """The header is the first row with most of the expected names, so a title may stand above it."""
        top = self.top()
        if not top:
            raise InputError(f"{self.file} is empty. It needs a header row with: {', '.join(list(expected)[:6])}.")
        matches = [len(_named(cells, expected)) for _, cells in top]
        # Failing that, it is the first row that has more than its first cell.
        scores = [(count, _filled(cells[1:])) for count, (_, cells) in zip(matches, top, strict=True)]
        number, cells = top[scores.index(max(scores))]
        if len(cells) > MOST_COLUMNS:
            raise InputError(
                f"{self.file} has {len(cells):,} columns; the limit is {MOST_COLUMNS:,}. Use the long layout."
            )
        return Headed(self, number, [as_text(cell) for cell in cells])


@dataclass(frozen=True)
class Headed:
    sheet: Sheet
    header_row: int
    header: list[str]
    overlong: dict[int, int] = field(default_factory=dict)  # by row: how many cells it has

    @property
    def names(self) -> list[str]:
        return [normal(name) for name in self.header]

    def body(self) -> tuple[list[int], list[Sequence[Any]]]:
        """All chunks at once."""
        chunks = list(self.chunks())
        return [number for numbers, _ in chunks for number in numbers], [row for _, rows in chunks for row in rows]

    def column_chunks(self) -> Iterator[tuple[list[int], Sequence[Cells]]]:
        """As `chunks`, by column."""
        if not isinstance(self.sheet.rows, _ParquetRows) or self.header_row:
            yield from ((numbers, list(zip(*rows, strict=True))) for numbers, rows in self.chunks())
            return
        for first, frame in self.sheet.rows.frames():
            blank = [
                each.str.strip_chars().fill_null("") == "" if each.dtype == pl.String else each.is_null()
                for each in frame
            ]
            if len(kept := (~pl.DataFrame(blank).select(pl.all_horizontal(pl.all())).to_series()).arg_true()):
                yield (kept + first).to_list(), frame[kept].get_columns()

    def chunks(self, most_cells: int | None = None) -> Iterator[tuple[list[int], list[Sequence[Any]]]]:
        """Row numbers and rows as wide as the header, without empty rows."""
        width, numbers, rows = len(self.header), [], []
        for number, cells in self.sheet.rows():
            if number <= self.header_row or not _filled(cells):
                continue
            if len(cells) != width:
                if _filled(cells[width:]):
                    self.overlong[number] = len(cells)
                cells = [*cells[:width], *[""] * (width - len(cells))]
            numbers.append(number)
            rows.append(cells)
            if len(rows) * width >= (most_cells or CHUNK_CELLS):
                yield numbers, rows
                numbers, rows = [], []
        if rows:
            yield numbers, rows


def _named(cells: Sequence[Any], names: Collection[str]) -> set[str]:
    """The names that are among the cells. A wide series has thousands of numbers in a row, which are passed over."""
    if not any(name[:1].isdigit() for name in names):
        cells = [cell for cell in cells if not (isinstance(cell, str) and cell[:1].isdigit())]
    return set(map(normal, cells)) & set(names)


def _filled(cells: Sequence[Any]) -> bool:
    if cells and isinstance(cells[0], str) and cells[0].strip():  # nearly every row, and quick to see
        return True
    return any(cell is not None and (not isinstance(cell, str) or cell.strip()) for cell in cells)


def detect_encoding(path: Path, file: str, chosen: str | None) -> tuple[str, tuple[str, ...]]:
    """The encoding, and a warning if it had to be assumed."""
    with path.open("rb") as stream:
        start = stream.read(4096)
    marks = {
        codecs.BOM_UTF32_LE: "utf-32",
        codecs.BOM_UTF32_BE: "utf-32",
        codecs.BOM_UTF16_LE: "utf-16",
        codecs.BOM_UTF16_BE: "utf-16",
    }
    for mark, name in marks.items():
        if start.startswith(mark):
            return name, ()
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be", ()
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        with path.open("rb") as stream:
            while block := stream.read(1 << 20):
                decoder.decode(block)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        note = f"{file} is not Unicode and was read as Windows-1252. If names look wrong, set `options.encoding`."
        return chosen or "cp1252", () if chosen else (note,)
    return "utf-8-sig", ()


def read_text(path: Path, file: str, chosen: str | None) -> str:
    return "".join(_lines(path, file, detect_encoding(path, file, chosen)[0]))


def _lines(path: Path, file: str, encoding: str) -> Iterator[str]:
    try:
        with path.open(encoding=encoding, newline="") as stream:
            # DOS programs end a file with Ctrl-Z.
            yield from (line.rstrip("\x1a") for line in stream)
    except UnicodeError as error:
        raise InputError(f"{file} is not text in {encoding}. Save it as UTF-8, or set `options.encoding`.") from error


def text_sheet(path: Path, file: str, chosen_encoding: str | None, quote: str = '"') -> Sheet:
    encoding, notes = detect_encoding(path, file, chosen_encoding)
    delimiter = _delimiter(list(islice(_lines(path, file, encoding), 2 * HEADER_SEARCH_ROWS)))

    def rows() -> Iterator[Row]:
        lines, ended = _lines(path, file, encoding), 0
        reader = csv.reader(lines, delimiter=delimiter, quotechar=quote, skipinitialspace=True)
        try:
            for cells in reader:
                if reader.line_num - ended > HEADER_SEARCH_ROWS:
                    raise csv.Error("a quote opens and does not close")
                if not (cells and cells[0].startswith("#") and not _filled(cells[1:])):
                    yield ended + 1, cells
                ended = reader.line_num
        except csv.Error as error:
            raise InputError(f"{file}, row {ended + 1}: {error}. Save the file again as CSV.") from error

    return Sheet(file, rows, delimiter, notes)


def _delimiter(lines: list[str]) -> str:
    """The one that cuts most rows into the same number of cells."""
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0])) and declared[1] in "\t;,|":
        return declared[1]

    def score(delimiter: str) -> tuple[int, int]:
        try:
            widths = Counter(
                len(cells) for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True) if len(cells) > 1
            )
        except csv.Error:
            return 0, 0
        return widths.total(), max(widths.values(), default=0)

    return max("\t;,|", key=lambda delimiter: (*score(delimiter), score(delimiter)[0] == 0 and delimiter == ","))


def workbook_sheets(path: Path, file: str) -> dict[str, Sheet]:
    import python_calamine

    def rows(name: str) -> Iterator[Row]:
        with python_calamine.CalamineWorkbook.from_path(path) as book:
            sheet = book.get_sheet_by_name(name)
            if sheet.start is not None:  # rows come from the first of the sheet, whatever the first used one
                yield from enumerate(sheet.iter_rows(), 1)

    def guarded(name: str) -> Sheet:
        return Sheet(f"{file}, sheet '{name}'", lambda: guard(file, "workbook", lambda: rows(name)))

    names = guard(file, "workbook", lambda: python_calamine.CalamineWorkbook.from_path(path).sheet_names)
    return {name: guarded(name) for name in names}


@dataclass(frozen=True)
class _ParquetRows:
    """Called, it gives rows as any sheet does. Its frames spare a Python object for each cell."""

    path: Path
    file: str

    def __call__(self) -> Iterator[Row]:
        for first, frame in self.frames():
            if first == 1:
                yield 0, frame.columns
            yield from guard(self.file, "Parquet file", partial(enumerate, frame.iter_rows(), first))

    def frames(self) -> Iterator[tuple[int, pl.DataFrame]]:
        """Each with the number of its first row."""

        def read() -> Iterator[tuple[int, pl.DataFrame]]:
            scan = pl.scan_parquet(self.path, glob=False)
            size = max(1, 5 * CHUNK_CELLS // max(len(scan.collect_schema()), 1))
            for start in range(0, max(scan.select(pl.len()).collect().item(), 1), size):
                yield start + 1, scan.slice(start, size).collect()

        return guard(self.file, "Parquet file", read)


def parquet_sheet(path: Path, file: str) -> Sheet:
    return Sheet(file, _ParquetRows(path, file))


def frame_sheet(name: str, frame: Any) -> Sheet:
    """From a pandas or Polars frame. A pandas index that is named or holds times is a column."""
    file = f"the frame '{name}'"
    if hasattr(frame, "iter_rows"):
        return Sheet(file, lambda: [(0, frame.columns), *enumerate(frame.iter_rows(), 1)])
    if not hasattr(frame, "itertuples"):
        raise InputError(f"{file} is a {type(frame).__name__}; give a pandas or Polars data frame.")
    if frame.index.name or frame.index.dtype.kind == "M":
        frame = frame.rename_axis(frame.index.name or "time").reset_index()
    cells = frame.astype(object).where(frame.notna(), None)
    return Sheet(file, lambda: [(0, list(cells.columns)), *enumerate(cells.itertuples(index=False, name=None), 1)])


def guard(file: str, kind: str, read: Callable[[], Iterable[Any]]) -> Iterator[Any]:
    """Another library's parser may raise anything on a damaged file, a Rust panic included."""
    try:
        yield from read()
    except (KeyboardInterrupt, GeneratorExit, InputError):
        raise
    except BaseException as error:
        raise InputError(f"{file} is not a readable {kind} ({error}). Save or export it again.") from error

"""How a reader declares every field of its format, so that nothing in a file goes unseen."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

import polars as pl

from gridmart.errors import some
from gridmart.warehouse.inputs.declarations import Column
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.cells import FLAGS, MISSING
from gridmart.warehouse.inputs.parsing.sheet import Sheet, normal

Off = float | bool | str | None  # the value at which a field does nothing; an empty cell never does anything


@dataclass(frozen=True)
class Fields:
    """One table of a format. A name may be a pattern, such as `mu_*`."""

    table: str
    used: tuple[Column, ...] = ()
    harmless: str = ""  # names, apart by spaces, that cannot change the dispatch: labels, results, reactive power
    unsupported: Mapping[str, Off] = field(default_factory=dict)
    series: tuple[str, ...] = ()  # the used fields that may change over time

    def status(self, name: str) -> str:
        used = [pattern for column in self.used for pattern in (column.name, *column.aliases)]
        if name in used or any(fnmatchcase(name, pattern) for pattern in used):  # a unit's brackets are no pattern
            return "used"
        if any(fnmatchcase(name, pattern) for pattern in self.unsupported):
            return "unsupported"
        return "harmless" if any(fnmatchcase(name, pattern) for pattern in self.harmless.split()) else "unknown"

    def off(self, name: str) -> Off:
        return next(off for pattern, off in self.unsupported.items() if fnmatchcase(name, pattern))


@dataclass(frozen=True)
class Format:
    title: str
    tables: tuple[Fields, ...]
    harmless_tables: tuple[str, ...] = ()
    unsupported_tables: tuple[str, ...] = ()

    def __getitem__(self, table: str) -> Fields:
        return next(fields for fields in self.tables if fields.table == table)

    def declares(self, table: str) -> bool:
        return table in (*(fields.table for fields in self.tables), *self.harmless_tables, *self.unsupported_tables)


@dataclass(frozen=True)
class Unsupported:
    """Something that is set, would change the source's own result, and is not modelled."""

    name: str  # as `options.ignore` takes it
    file: str
    row: int | None
    matter: str  # what follows its name in a sentence


def is_set(cells: pl.Series, off: Off = None) -> pl.Series:
    words = cells.cast(pl.String).fill_null("").str.to_lowercase()
    if isinstance(off, bool):
        is_off = words.is_in([word for word, meaning in FLAGS.items() if meaning is off])
    elif isinstance(off, str):
        is_off = words == off.lower()
    else:
        is_off = (
            (words.str.replace(",", ".").cast(pl.Float64, strict=False) == off).fill_null(False)
            if off is not None
            else words == ""
        )
    return ~(is_off | words.is_in(MISSING))


def unsupported_cells(fields: Fields, frame: pl.DataFrame, id_column: str | None = None) -> Iterator[Unsupported]:
    """The first row of each unsupported column that is set."""
    for name in (name for name in frame.columns if fields.status(name) == "unsupported"):
        if len(rows := frame.filter(is_set(frame[name], fields.off(name)))):
            owner = f" for '{rows[id_column][0]}'" if id_column else ""
            others = f" and set in {len(rows) - 1:,} more rows" if len(rows) > 1 else ""
            matter = f"is {rows[name][0]}{owner}{others}, which is not modelled"
            yield Unsupported(f"{fields.table}.{name}", rows["source_file"][0], rows["source_row"][0], matter)


def telling_rows(frame: pl.DataFrame) -> pl.DataFrame:
    """Few rows, in which each column has a value, and is set, if it is anywhere."""
    rows = {row for column in frame for row in column.is_not_null().arg_true().head(1)}
    for column in (column for column in frame if column.dtype == pl.String):
        firsts = column.arg_unique()
        rows.update(firsts.filter(is_set(column[firsts])).head(1))
    return frame[sorted(rows)]


def unknown_columns(fields: Fields, sheet: Sheet, frame: pl.DataFrame) -> list[str]:
    """The undeclared columns that have a value, as the file spells them."""
    header = sheet.headed([name for column in fields.used for name in (column.name, *column.aliases)]).header
    unknown = [name for name in dict.fromkeys(header) if name and fields.status(normal(name)) == "unknown"]
    return [name for name in unknown if normal(name) in frame.columns and is_set(frame[normal(name)]).any()]


def note_unknown(landing: Landing, title: str, file: str, kind: str, names: Sequence[str]) -> None:
    if names:
        listed = some((f"'{name}'" for name in names), 30)
        landing.note(f"{file}: gridmart knows no {kind} of {title} by these names, and leaves them out: {listed}.")


def read_table(landing: Landing, source: Format, table: str, sheet: Sheet, first: str | None = None) -> pl.DataFrame:
    """Notes the columns that the format does not declare, and a table without rows."""
    frame = landing.table(sheet, source[table].used, first)
    note_unknown(landing, source.title, sheet.file, "columns", unknown_columns(source[table], sheet, frame))
    if not len(frame):
        landing.note_no_rows(sheet.file)
    return frame


def warn_of(landing: Landing, title: str, found: Unsupported) -> None:
    place = f"{found.file}, row {found.row}" if found.row else found.file
    landing.note(f"{place}: `{found.name}` {found.matter}. It is left out, so the result may differ from {title}'s.")


def refuse(landing: Landing, title: str, found: Unsupported) -> None:
    """Unless `options.ignore` names it."""
    if found.name in landing.options.ignore:
        landing.note(f"`{found.name}` is left out, as asked.")
        return
    cure = f'To study the case without it, which may change {title}\'s result, add "{found.name}" to `options.ignore`'
    landing.problems.add(found.file, found.row, None, f"`{found.name}` {found.matter}. {cure}")

"""Where readers put what they read: the `raw` schema of a scratch database."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

import duckdb
import polars as pl

from gridmart.errors import some
from gridmart.warehouse.inputs.declarations import Column
from gridmart.warehouse.inputs.options import Options
from gridmart.warehouse.inputs.parsing.problems import Problem, shown
from gridmart.warehouse.inputs.parsing.sheet import Headed, Sheet, as_text
from gridmart.warehouse.inputs.parsing.typed import Parser, empty_table
from gridmart.warehouse.store.connection import quote
from gridmart.warehouse.store.schema import add_columns

TIME_NAMES = ("time", "timestamp", "datetime", "utc_timestamp", "time_utc", "date", "snapshot", "timestep", "step")
HOUR_NAMES = ("hour", "hour_ending", "he", "time")


@dataclass(frozen=True)
class SeriesLayout:
    """How to find a series in a sheet. It is long if it has one of the id columns, and wide otherwise."""

    id_names: Sequence[str] = ()
    value_names: Sequence[str] = ()
    time_names: Sequence[str] = TIME_NAMES  # the first that is there; else the first column
    label_parts: Sequence[str] = ()  # columns that make the time label together
    skipped: Sequence[str] = ()
    times: Callable[[Iterable[str]], Mapping[str, datetime]] | None = None  # by label, where labels are not times
    by_position: Sequence[datetime] | None = None  # or by the row's position
    has_gaps: bool = False  # a cell, or a whole column, may be empty


def _date_and_hour(names: list[str], first_row: Sequence[object]) -> list[int]:
    """The positions of a date and of an hour of the day, if the sheet keeps them apart."""
    hours = [index for index, name in enumerate(names) if name in HOUR_NAMES]
    if "date" in names and hours and re.fullmatch(r"\d\d?(:\d\d){0,2}", as_text(first_row[hours[0]])):
        return [names.index("date"), hours[0]]
    return []


def _label(parts: list[object]) -> str:
    if len(parts) == 1:
        return as_text(parts[0])
    return " ".join(as_text(part).removesuffix(" 00:00:00") for part in parts)  # a workbook's date has a time


class Landing(Parser):
    def __init__(self, con: duckdb.DuckDBPyConnection, options: Options, name: str) -> None:
        super().__init__(options)
        self.con, self.name = con, name
        self.raw_tables: set[str] = set()
        self.own_files: dict[str, str] = {}  # by table or series in our format: the last file that gave it
        self.first_files: set[str] = set()  # those with series in the data set's own path, and not added to it
        self.files_of_many_zones: set[str] = set()  # whose rows are kept only for the grid's zones
        self.text_columns: list[Problem] = []  # of wide series, each with its problem if it turns out to be an id
        con.execute("create schema raw")
        con.execute(
            """create table raw.series (
                series varchar, source_file varchar, source_row bigint, id varchar, time timestamp, value double)"""
        )

    def land(self, name: str, frame: pl.DataFrame) -> pl.DataFrame:
        if name in self.raw_tables:
            add_missing_columns(self.con, f"raw.{quote(name)}", self.con.from_arrow(frame.head(0).to_arrow()))
        self.con.register("landed", frame.to_arrow())
        verb = "insert into raw.{} by name" if name in self.raw_tables else "create table raw.{} as"
        self.con.execute(f"{verb.format(quote(name))} select * from landed")
        self.con.unregister("landed")
        self.raw_tables.add(name)
        return frame

    def land_table(
        self,
        name: str,
        sheet: Sheet | None,
        columns: Sequence[Column],
        first: str | None = None,
        key: Sequence[str] = (),
    ) -> pl.DataFrame:
        """An absent sheet lands as an empty table, so that staging SQL can always refer to it."""
        return self.land(name, empty_table(columns) if sheet is None else self.table(sheet, columns, first, key))

    def note_no_rows(self, file: str) -> None:
        self.note(f"{file} has a header and no rows, so it adds nothing.")

    def missing(self, source: str, table: str, hint: str = "") -> None:
        self.problems.add(
            source, None, None, f"the table '{table}' ({table}.csv) is missing. Add it. {hint}".strip(), structural=True
        )

    def land_series(self, name: str, sheet: Sheet, layout: SeriesLayout) -> None:
        self.note(*sheet.notes)
        headed = sheet.headed([*layout.time_names, *layout.id_names, *layout.label_parts])
        found = self._series_columns(headed, layout)
        if found is None:
            return
        label_at, id_at, value_at = found
        ids, position = [headed.header[index] for index in value_at], 0
        labels: dict[str, int] = {}
        self.con.execute(
            """create or replace table cells (
                source_row bigint, id varchar, label varchar, value double, complaint varchar)"""
        )
        for numbers, rows in headed.chunks():
            values, complaints = self.read_numbers(headed, value_at, [row[index] for row in rows for index in value_at])
            if layout.by_position is None:
                row_labels = [_label([row[index] for index in label_at]) for row in rows]
            else:
                row_labels = [str(position + offset) for offset in range(len(rows))]
            position += len(rows)
            labels |= {
                label: row for label, row in zip(row_labels[::-1], numbers[::-1], strict=True) if label not in labels
            }
            by_row = pl.DataFrame({"source_row": numbers, "label": row_labels})
            if id_at is None:
                chunk = by_row.join(pl.DataFrame({"id": ids}), how="cross", maintain_order="left_right")
            else:
                chunk = by_row.with_columns(
                    id=pl.Series([as_text(row[id_at]) or None for row in rows], dtype=pl.String)
                )
            self.con.register("chunk", chunk.with_columns(value=values, complaint=complaints).to_arrow())
            self.con.execute("insert into cells by name from chunk")
        self.report_overlong(headed)
        if not position:
            self.note_no_rows(sheet.file)
        if id_at is None:
            self._set_text_columns_aside(sheet.file, layout)
        self._report_cells(sheet.file, None if id_at is None else ids[0])
        times = self._label_times(headed, headed.header[label_at[0]], labels, layout)
        self._land_cells(name, sheet.file, times)
        if layout.times is None and not times["first"].is_sorted():
            self._note_disorder(name, sheet.file)

    def _set_text_columns_aside(self, file: str, layout: SeriesLayout) -> None:
        """Columns with more text than numbers, or with nothing. Staging finds out whether they are remarks."""
        found = self.con.execute(
            """select id, min(source_row) filter (complaint is not null), arg_min(complaint, source_row) from cells
            group by id having count(complaint) filter (value is null) > count(value) or (count(value) = 0 and not ?)
            order by id""",
            [layout.has_gaps],
        ).fetchall()
        for column, row, complaint in found:
            self.text_columns.append(
                Problem(file, row, column, complaint or "it has no values. Fill it in, or remove it")
            )
        if found:
            self.con.execute("delete from cells where id in (select unnest(?))", [[column for column, _, _ in found]])

    def _report_cells(self, file: str, value_column: str | None) -> None:
        query = """select source_row, id, complaint, count(*) over () from cells where complaint is not null
            order by source_row, id limit 1000"""
        found = self.con.execute(query).fetchall()
        for place, (row, column, complaint, total) in enumerate(found, 1):
            more = total - place if place == len(found) else 0
            self.problems.add(file, row, value_column or column, complaint, more=more)

    def _note_disorder(self, name: str, file: str) -> None:
        (row,) = self.con.execute(
            """select min(source_row) from (
                select source_row from raw.series where series = ? and source_file = ?
                qualify time < lag(time) over (partition by id order by source_row))""",
            [name, file],
        ).fetchall()[0]
        if row is not None:
            self.note(
                f"{file}, row {row}: its time is before that of an earlier row."
                f" Rows are taken in the order of their times."
            )

    def _series_columns(self, headed: Headed, layout: SeriesLayout) -> tuple[list[int], int | None, list[int]] | None:
        """Positions of the time label's parts, of the id if the layout is long, and of the values."""
        names, file = headed.names, headed.sheet.file
        first_row = next((rows[0] for _, rows in headed.chunks(most_cells=1)), headed.header)
        used = [index for index, name in enumerate(names) if name or as_text(first_row[index])]
        label_at = [names.index(name) for name in layout.label_parts if name in names]
        label_at = label_at or _date_and_hour(names, first_row)
        label_at = label_at or [names.index(name) for name in layout.time_names if name in names][:1] or used[:1]
        id_at = next((names.index(name) for name in layout.id_names if name in names), None)
        others = [
            index
            for index in used
            if index not in (*label_at, id_at) and names[index] not in (*layout.time_names, *layout.skipped)
        ]
        if id_at is not None:
            named = [index for index in others if names[index] in layout.value_names] or [
                index for index in others if names[index]
            ]
            if len(named) != 1:
                self.problems.add(
                    file,
                    headed.header_row,
                    None,
                    f"a long series needs one value column. Name it '{layout.value_names[0]}'",
                    structural=True,
                )
                return None
            if unused := [f"'{headed.header[index]}'" for index in others if index not in named and names[index]]:
                self.note(f"{file}: these columns are left out: {some(unused)}.")
            return label_at, id_at, named
        seen: set[str] = set()
        for index in others:
            if not names[index] and index > label_at[0]:
                self.problems.add(
                    file, headed.header_row, None, f"column {index + 1} has values and no id. Give it one"
                )
            elif headed.header[index] in seen:
                self.problems.add(
                    file, headed.header_row, headed.header[index], "this id is there twice. Remove one", structural=True
                )
            seen.add(headed.header[index])
        values = [index for index in others if names[index]]
        if not values and layout.by_position is None:
            self.problems.add(
                file,
                headed.header_row,
                None,
                f"there is no column beside {shown(headed.header[label_at[0]])}. Add one per id",
                structural=True,
            )
        return (label_at, None, values) if values else None

    def _label_times(self, headed: Headed, column: str, labels: dict[str, int], layout: SeriesLayout) -> pl.DataFrame:
        file, known, second = headed.sheet.file, layout.times(labels) if layout.times else None, {}
        if layout.by_position is not None:
            known = {str(position): time for position, time in enumerate(layout.by_position)}
        if known is None:
            times = self.times(file, column, labels)
            known, second = times.first, times.second
        else:
            for label in labels.keys() - known.keys():
                self.problems.add(
                    file,
                    labels[label],
                    column,
                    "this row's step is not among the data set's steps. Remove it, or add the step",
                    structural=True,
                )
        in_order = sorted(labels, key=labels.__getitem__)
        rows = [(label, known[label], second.get(label)) for label in in_order if label in known]
        return pl.DataFrame(
            rows, schema={"label": pl.String, "first": pl.Datetime("us"), "second": pl.Datetime("us")}, orient="row"
        )

    def _land_cells(self, name: str, file: str, times: pl.DataFrame) -> None:
        self.con.register("times", times.to_arrow())
        self.con.execute(
            """insert into raw.series
            select $name, $file, source_row, id, first, value from cells join times using (label) where second is null
            union all
            select $name, $file, source_row, id,
                if(row_number() over (partition by id, label order by source_row) = 1, first, second), value
            from cells join times using (label) where second is not null""",
            {"name": name, "file": file},
        )


def add_missing_columns(con: duckdb.DuckDBPyConnection, table: str, like: duckdb.DuckDBPyRelation) -> None:
    add_columns(con, table, {name: (str(kind), None) for name, kind in zip(like.columns, like.types, strict=True)})

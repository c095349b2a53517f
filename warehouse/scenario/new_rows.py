"""The rows that a scenario adds to a table, typed, completed and checked like those of a file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from gridmart.errors import InputError, suggest
from gridmart.warehouse.inputs.case_format import TABLES
from gridmart.warehouse.inputs.declarations import Column, number, text
from gridmart.warehouse.inputs.input_checks import input_checks
from gridmart.warehouse.inputs.options import Options
from gridmart.warehouse.inputs.parsing.problems import Problems
from gridmart.warehouse.inputs.parsing.sheet import Sheet
from gridmart.warehouse.inputs.parsing.typed import PROVENANCE, Parser, empty_table
from gridmart.warehouse.inputs.staged_tables import with_defaults
from gridmart.warehouse.inputs.staging import report_problems
from gridmart.warehouse.scenario.change_log import Origin
from gridmart.warehouse.store.connection import fetch_frame, in_memory

Cells = dict[str, Any]  # a row without its empty cells
_SOURCE = text("source", "Where its figures come from, for `mart.changes`.")
_ENDS = tuple(number(f"{end}_{name}") for end in ("from", "to") for name in ("lat", "lon"))
# By table: what a new row may have beside the table's own columns.
FURTHER_COLUMNS = {
    "plants": (
        text("zone", "Spreads it over this zone. With `lat` and `lon`, it takes the nearest node there."),
        text("spread", "Over a zone: where the `demand` is, or the plants of a technology. Unset: the demand."),
        text("kind", "Gives it the usual figures of a `battery`, an `electrolyser` or `demand_response`."),
        text("like", "The plant that it copies, or the zone whose nearest plant of its technology it copies."),
        _SOURCE,
    ),
    "lines": (*_ENDS, _SOURCE),
    "links": (*_ENDS, _SOURCE),
}


def columns_of(name: str) -> list[Column]:
    """None is required yet, since a rule may still supply it."""
    return [replace(column, required=False) for column in (*TABLES[name].columns, *FURTHER_COLUMNS[name])]


def typed_rows(name: str, rows: Sequence[Mapping[str, Any]]) -> list[tuple[Origin, Cells]]:
    key, columns, parser = f"changes.add_{name}", columns_of(name), Parser(Options())
    header = list(dict.fromkeys(column for row in rows for column in row if column not in PROVENANCE))
    known = [column.name for column in columns]
    for unknown in sorted(set(header) - set(known)):
        raise InputError(f"{key}: '{unknown}' is no column of `{name}`. {suggest(unknown, known)}")
    if not all(rows):
        raise InputError(f"{key} has an empty row. Fill it in, or remove it.")
    frame = parser.table(Sheet.of(key, header, [[row.get(column) for column in header] for row in rows]), columns)
    parser.problems.raise_any(key)
    typed = []
    for cells in frame.drop("source_file").iter_rows(named=True):
        given = rows[(position := cells.pop("source_row")) - 1]
        origin = Origin(key, given.get("source_file"), given.get("source_row", position), cells.pop("source"))
        typed.append((origin, {column: value for column, value in cells.items() if value is not None}))
    return typed


def checked_rows(
    name: str, rows: Sequence[tuple[Origin, Cells]], old: pl.DataFrame, nodes: pl.DataFrame
) -> pl.DataFrame:
    """With their defaults. They may refer to the `old` rows, and may not repeat their ids."""
    table, problems = TABLES[name], Problems()
    schema = empty_table(table.columns).schema
    placed = [cells | {"source_file": origin.file or origin.key, "source_row": origin.row} for origin, cells in rows]
    with in_memory() as con:
        con.register("new", pl.DataFrame(placed, schema).with_row_index("position").to_arrow())
        new = fetch_frame(con, f"from ({with_defaults(table, 'new')}) order by position").select(schema.names())
        con.execute("create schema staged")
        for each, frame in (("nodes", nodes), (name, pl.concat([old.select(new.columns), new]))):
            con.register("frame", frame.to_arrow())
            con.execute(f"create table staged.{each} as select 0 as dataset_id, * from frame")
        report_problems(con, input_checks([table], with_series=False).values(), problems)
    problems.raise_any(rows[0][0].key)
    return new

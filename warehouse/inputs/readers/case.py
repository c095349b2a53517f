"""Our own case format. It needs no mapping: its raw tables have the staged names."""

import difflib

import polars as pl

from gridmart.errors import some
from gridmart.warehouse.inputs.case_format import SERIES, TABLES
from gridmart.warehouse.inputs.declarations import Table
from gridmart.warehouse.inputs.landing import Landing, SeriesLayout
from gridmart.warehouse.inputs.parsing.sheet import Sheet, normal
from gridmart.warehouse.inputs.parsing.source import Source
from gridmart.warehouse.inputs.readers import entsoe
from gridmart.warehouse.inputs.readers.fields import Fields, telling_rows, unknown_columns


def detects(source: Source) -> bool:
    return any(name in TABLES or name in SERIES for name in source.sheets if not _is_exported(name, source))


def _is_exported(name: str, source: Source) -> bool:
    """People save ENTSO-E's transfer capacities under the name of our own table."""
    return name == "ntc" and not source.sheets[name].has_header("from_zone") and entsoe.is_export(source.sheets[name])


def read(source: Source, landing: Landing) -> None:
    for table in TABLES.values():
        if (sheet := source.sheets.get(table.name)) and not _is_exported(table.name, source):
            read_table(table, sheet, landing)
    for name, kind in SERIES.items():
        if sheet := source.sheets.get(name):
            layout = SeriesLayout((kind.of, "id"), (kind.value.name, "value", name), has_gaps=not kind.is_essential)
            landing.land_series(name, sheet, layout)
            landing.own_files[name] = sheet.file


def read_table(table: Table, sheet: Sheet, landing: Landing) -> None:
    pieces = (landing.land(table.name, piece) for piece in landing.pieces(sheet, table.columns, key=table.key))
    frame = pl.concat(pieces if table.name == "steps" else map(telling_rows, pieces))
    landing.own_files[table.name] = sheet.file
    if not len(frame) and table.name != "lines":  # which is how a case says that it has no grid
        landing.note_no_rows(sheet.file)
    if table.name == "steps" and not frame["time"].drop_nulls().is_sorted():
        landing.note(f"{sheet.file}: its times do not rise. Steps are taken in the order of their times.")
    if unused := unknown_columns(Fields(table.name, table.columns), sheet, frame):
        absent = [column.name for column in table.columns if frame[column.name].null_count() == len(frame)]
        listed = some((_with_guess(name, absent) for name in unused), 30)
        landing.note(f"{sheet.file}: these are no columns of `{table.name}`, and are not used: {listed}.")


def _with_guess(name: str, absent: list[str]) -> str:
    near = difflib.get_close_matches(normal(name), absent, n=1, cutoff=0.85)
    return f"'{name}' (Did you mean '{near[0]}'?)" if near else f"'{name}'"


def unread_note(name: str, file: str) -> str:
    near = difflib.get_close_matches(name, [*TABLES, *SERIES], n=1, cutoff=0.75)
    return f"{file} is no table of the case format and was not read." + (f" Did you mean '{near[0]}'?" if near else "")

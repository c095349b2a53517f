"""Our own case format. It needs no mapping: its raw tables have the staged names."""

import difflib

from warehouse.case_format import SERIES, TABLES
from warehouse.declarations import Table
from warehouse.landing import Landing, SeriesLayout
from warehouse.parsing.sheet import Sheet
from warehouse.parsing.source import Source


def detects(source: Source) -> bool:
    return bool(source.sheets.keys() & {*TABLES, *SERIES})


def read(source: Source, landing: Landing) -> None:
    for table in TABLES.values():
        if sheet := source.sheets.get(table.name):
            read_table(table, sheet, landing)
    for name, kind in SERIES.items():
        if sheet := source.sheets.get(name):
            layout = SeriesLayout(id_names=(kind.of, "id"), value_names=(kind.value.name, "value", name))
            landing.land_series(name, sheet, layout)
            landing.own_files[name] = sheet.file


def read_table(table: Table, sheet: Sheet, landing: Landing) -> None:
    frame = landing.land_table(table.name, sheet, table.columns, key=table.key)
    landing.own_files[table.name] = sheet.file
    declared = {column.name for column in table.columns}
    absent = [name for name in declared if frame[name].null_count() == len(frame)]
    for extra in sorted(set(frame.columns) - declared):
        if near := difflib.get_close_matches(extra, absent, n=1, cutoff=0.85):
            landing.note(f"{sheet.file}: the column '{extra}' is kept in `raw` and not used. Did you mean '{near[0]}'?")


def unread_note(name: str, file: str) -> str:
    near = difflib.get_close_matches(name, [*TABLES, *SERIES], n=1, cutoff=0.75)
    return f"{file} is no table of the case format and was not read." + (f" Did you mean '{near[0]}'?" if near else "")

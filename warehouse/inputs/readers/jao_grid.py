"""JAO's workbook of Core's static grid. `jao_topology` finds out from its names what is connected to what."""

from collections.abc import Iterator

import polars as pl

from gridmart.warehouse.inputs.declarations import Column, number, text, texts
from gridmart.warehouse.inputs.landing import Landing
from gridmart.warehouse.inputs.parsing.sheet import Row, Sheet, as_text, normal
from gridmart.warehouse.inputs.parsing.source import Source
from gridmart.warehouse.inputs.parsing.typed import empty_table
from gridmart.warehouse.inputs.readers.fields import Fields, Format, read_table
from gridmart.warehouse.inputs.readers.jao_topology import resolve

_SHARED = (
    *(text("eic_code"), text("tso", required=True), text("comment")),
    *(number("resistance_r(ω)"), number("reactance_x(ω)")),
)
# Currents are read as text, since the real workbook has stray characters among them.
_PERIODS = tuple(f"period_{period}" for period in range(1, 7))
_LINE: tuple[Column, ...] = (
    *(*texts("ne_name", "substation_1", "substation_2", required=True), number("voltage_level(kv)", required=True)),
    *(*_SHARED, *texts(*_PERIODS, "fixed", "dlrmin(a)", "dlrmax(a)"), number("length_(km)")),
)
_TRANSFORMER = (
    *(text("full_name", required=True), number("primary", required=True), number("secondary", required=True), *_SHARED),
    *texts("min", "max", "fixed", "taps_used_for_rao", "angle_regulation_δu_(%)"),
)
JAO_GRID = Format(
    "JAO's static grid",
    (
        Fields("lines", _LINE, "susceptance* short_name*"),
        Fields("tielines", _LINE, "susceptance* short_name*"),
        Fields(
            "transformers", _TRANSFORMER, "susceptance* conductance* theta* symmetrical* phase_regulation* short_name*"
        ),
    ),
    harmless_tables=("remedial_actions",),
)


def detects(source: Source) -> bool:
    return "lines" in source.sheets and source.sheets["lines"].has_header("ne_name", "eic_code")


def read(source: Source, landing: Landing) -> None:
    frames = {}
    for fields in JAO_GRID.tables:
        sheet = source.sheets.get(fields.table)
        frames[fields.table] = (
            read_table(landing, JAO_GRID, fields.table, _one_header(sheet)) if sheet else empty_table(fields.used)
        )
    for name, sheet in source.sheets.items():
        if not JAO_GRID.declares(name):
            landing.note(f"{sheet.file} is no table of JAO's static grid and was not read.")
    is_tie = {name: frames[name].with_columns(is_tie=pl.lit(name == "tielines")) for name in ("lines", "tielines")}
    lines = pl.concat(is_tie.values(), how="diagonal_relaxed")
    lines = landing.land("jao_grid_lines", lines.with_row_index("listing"))
    transformers = landing.land("jao_grid_transformers", frames["transformers"].with_row_index("listing"))
    for name, frame in resolve(lines, transformers, landing).items():
        landing.land(f"jao_grid_{name}", frame)


def _one_header(sheet: Sheet) -> Sheet:
    """Both substations' columns are called Full_name, and the row above tells them apart."""

    def rows() -> Iterator[Row]:
        above: list[str] = []
        for row, cells in sheet.rows():
            if "eic_code" in map(normal, cells):
                groups = [next(filter(None, above[: index + 1][::-1]), "") for index in range(len(cells))]
                cells = [_flat_name(group, as_text(cell)) for group, cell in zip(groups, cells, strict=True)]
            above = [as_text(cell) for cell in cells] if row < 10 else []
            yield row, cells

    return Sheet(sheet.file, rows, sheet.delimiter, sheet.notes)


def _flat_name(group: str, name: str) -> str:
    if not normal(group).startswith("substation"):
        return name
    return group if normal(name) == "full_name" else f"{name} {group}" if normal(name) == "short_name" else name

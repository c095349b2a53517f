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
    *(text("eic_code"), text("tso"), text("comment")),
    *(number("resistance_r(ω)"), number("reactance_x(ω)")),
)
# Currents are read as text, since the real workbook has stray characters among them.
_PERIODS = tuple(f"period_{period}" for period in range(1, 7))
_LINE: tuple[Column, ...] = (
    *(*texts("ne_name", "substation_1", "substation_2"), number("voltage_level(kv)")),
    *(*_SHARED, *texts(*_PERIODS, "fixed", "dlrmin(a)", "dlrmax(a)"), number("length_(km)")),
)
_TRANSFORMER = (
    *(text("full_name"), number("primary"), number("secondary"), *_SHARED),
    *texts("min", "max", "fixed", "taps_used_for_rao", "angle_regulation_δu_(%)"),
)
# A row that lacks one of these cannot be placed, and is left out.
_NEEDED_OF_LINES = ("ne_name", "tso", "substation_1", "substation_2", "voltage_level(kv)")
_NEEDED = {
    "lines": _NEEDED_OF_LINES,
    "tielines": _NEEDED_OF_LINES,
    "transformers": ("full_name", "tso", "primary", "secondary"),
}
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
        frame = read_table(landing, JAO_GRID, fields.table, _one_header(sheet)) if sheet else empty_table(fields.used)
        frames[fields.table] = _complete_rows(frame, _NEEDED[fields.table], landing)
    for name, sheet in source.sheets.items():
        if not JAO_GRID.declares(name):
            landing.note(f"{sheet.file} is no table of JAO's static grid and was not read.")
    is_tie = {name: frames[name].with_columns(is_tie=pl.lit(name == "tielines")) for name in ("lines", "tielines")}
    lines = pl.concat(is_tie.values(), how="diagonal_relaxed")
    lines = landing.land("jao_grid_lines", lines.with_row_index("listing"))
    transformers = landing.land("jao_grid_transformers", frames["transformers"].with_row_index("listing"))
    for name, frame in resolve(lines, transformers, landing).items():
        landing.land(f"jao_grid_{name}", frame)


def _complete_rows(frame: pl.DataFrame, needed: tuple[str, ...], landing: Landing) -> pl.DataFrame:
    for name in (name for name in needed if len(frame) and frame[name].null_count() == len(frame)):
        problem = f"the column '{name}' is missing or empty. Add it"
        landing.problems.add(frame["source_file"][0], None, None, problem, structural=True)
    lacking = pl.coalesce(pl.when(pl.col(name).is_null()).then(pl.lit(name)) for name in needed)
    gaps = frame.select("source_file", "source_row", name=needed[0], lacking=lacking).drop_nulls("lacking")
    landing.land("jao_grid_gaps", gaps)
    return frame.drop_nulls(needed)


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

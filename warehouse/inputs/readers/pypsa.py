"""PyPSA networks, as a CSV folder, workbook or netCDF. What gridmart does not model is refused by name."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import pairwise

import polars as pl

from gridmart.errors import InputError
from gridmart.warehouse.inputs.declarations import numbers, text
from gridmart.warehouse.inputs.landing import Landing, SeriesLayout
from gridmart.warehouse.inputs.parsing.sheet import Sheet, as_text, guard, normal
from gridmart.warehouse.inputs.parsing.source import Source
from gridmart.warehouse.inputs.parsing.times import NOMINAL_START, parse_time
from gridmart.warehouse.inputs.parsing.typed import empty_table
from gridmart.warehouse.inputs.readers.fields import (
    Fields,
    Unsupported,
    is_set,
    note_unknown,
    read_table,
    refuse,
    unsupported_cells,
)
from gridmart.warehouse.inputs.readers.pypsa_fields import COMPONENTS, HARMLESS_CURVES, PIECEWISE, PYPSA
from gridmart.warehouse.inputs.readers.pypsa_idle import without_steady_series
from gridmart.warehouse.inputs.readers.pypsa_netcdf import netcdf_sheets
from gridmart.warehouse.inputs.readers.pypsa_scope import fix_capacities, other_buses, was_solved

Clock = list[tuple[str, datetime]]  # each snapshot's label and time, in the network's order

_POINTS = (text("component"), text("name"), *numbers("breakpoint", "p_pu", "marginal_cost"))
_SHORT_SHEETS = {
    "storage_units_soc_set": "storage_units_state_of_charge_set",
    "storage_units_eff_dispatch": "storage_units_efficiency_dispatch",
}


def detects(source: Source) -> bool:
    return source.has_suffix(".nc") or "buses" in source.sheets


def read(source: Source, landing: Landing) -> None:
    sheets = _sheets(source)
    if "scenarios" in sheets:
        raise InputError(
            f"{source.name} is a stochastic network, and its `scenarios` are not modelled together."
            " Export each by itself, as `n.get_scenario(NAME)` gives it."
        )
    if "buses" not in sheets:
        landing.missing(source.name, "buses")
    if "stores" in sheets and _is_ignored("stores", landing):
        sheets = {name: sheet for name, sheet in sheets.items() if not name.startswith("stores")}
    frames = {fields.table: _read_component(fields, sheets.get(fields.table), landing) for fields in COMPONENTS}
    clock = _read_snapshots(sheets.get("snapshots"), landing)
    landing.land("pypsa_cost_points", empty_table(_POINTS))
    found = list(_unsupported_tables(sheets))
    for name, sheet in sheets.items():
        if not PYPSA.declares(name):
            found += _read_attribute_table(name, sheet, frames, clock, landing)
    for table, frame in frames.items():
        landing.land(f"pypsa_{table}", frame)
    active = {
        table: frame.filter(pl.col("active").ne_missing(False)) if frame.schema.get("active") == pl.Boolean else frame
        for table, frame in frames.items()
    }
    landing.land("pypsa_other_buses", other_buses(active, landing).select("name", "carrier"))
    is_solved = _read_network(sheets.get("network"), frames, landing)
    fix_capacities(active, sheets.get("global_constraints"), is_solved, landing)
    for each in (*found, *_unsupported_attributes(active)):
        refuse(landing, "PyPSA", each)


def _sheets(source: Source) -> dict[str, Sheet]:
    if (file := source.only_file) and source.has_suffix(".nc"):
        return dict(guard(file, "PyPSA netCDF file", lambda: netcdf_sheets(source.files[file], file)))
    return {_SHORT_SHEETS.get(name, name): sheet for name, sheet in source.sheets.items()}


def _is_ignored(name: str, landing: Landing) -> bool:
    """For what is modelled. A sign is the unit of a generator's other figures, which would be wrong without it."""
    if name not in landing.options.ignore:
        return False
    is_sign = name.endswith(".sign")
    landing.note(f"`{name}` is modelled, and not left out." if is_sign else f"`{name}` is left out, as asked.")
    return not is_sign


def _read_component(fields: Fields, sheet: Sheet | None, landing: Landing) -> pl.DataFrame:
    if sheet is None:
        return empty_table(fields.used)
    frame = read_table(landing, PYPSA, fields.table, sheet, first="name")
    ignored = [
        column.name
        for column in fields.used
        if column.kind == "number"
        and is_set(frame[column.name]).any()
        and _is_ignored(f"{fields.table}.{column.name}", landing)
    ]
    return frame.with_columns(pl.lit(None, pl.Float64).alias(name) for name in ignored)


def _read_network(sheet: Sheet | None, frames: dict[str, pl.DataFrame], landing: Landing) -> bool:
    """Returns whether it was solved."""
    own = read_table(landing, PYPSA, "network", sheet) if sheet else empty_table(PYPSA["network"].used)
    solved = was_solved(own["objective"], frames)
    landing.land("pypsa_network", pl.DataFrame({"solved": [solved], "linearized_uc": [own["linearized_uc"].any()]}))
    return solved


def _read_snapshots(sheet: Sheet | None, landing: Landing) -> Clock:
    """PyPSA goes by their order. Labels that are no times, or times that do not rise, give way to the weightings."""
    sheet = sheet or Sheet.of("snapshots", ["snapshot"], [["now"]])
    frame = read_table(landing, PYPSA, "snapshots", sheet, first="snapshot")
    labels, rows = frame["snapshot"].fill_null("").to_list(), frame["source_row"].to_list()
    hours = frame["stores"].fill_null(frame["weightings"]).fill_null(1.0).clip(1 / 60, 8784)
    offsets = [timedelta(hours=before) for before in (hours.cum_sum() - hours).clip(0, 1e6)]
    times = [NOMINAL_START + offset for offset in offsets]
    if any(parse_time(label) for label in labels if not label.isdigit()):
        given = landing.time_column(sheet.file, "snapshot", labels, rows).fill_null(NOMINAL_START)
        falls = [row for row, (earlier, later) in zip(rows[1:], pairwise(given), strict=True) if later <= earlier]
        times = [given[0] + offset for offset in offsets] if falls else given.to_list()
        if falls and not landing.problems:
            landing.note(
                f"{sheet.file}, row {falls[0]}: this snapshot is not later than the one before. The file's order holds,"
                " as in PyPSA, and times count on from the first by the `stores` weightings."
            )
    landing.land("pypsa_snapshots", frame.with_columns(time=pl.Series(times, dtype=pl.Datetime("us"))))
    return list(zip(labels, times, strict=True))


def _read_attribute_table(
    name: str, sheet: Sheet, frames: dict[str, pl.DataFrame], clock: Clock, landing: Landing
) -> Iterator[Unsupported]:
    """A series such as generators-p_max_pu, or a curve such as generators-marginal_cost-pw. It may change a frame."""
    if name.startswith(tuple(f"{table}_" for table in PYPSA.unsupported_tables)):
        return  # refused with its component
    fields = next((each for each in COMPONENTS if name.startswith(f"{each.table}_")), None)
    attribute = name.removeprefix(f"{fields.table}_").removesuffix("_pw") if fields else ""
    if fields is None or fields.status(attribute) == "unknown":
        note_unknown(landing, "PyPSA", sheet.file, "tables", [name])
        return
    full_name, is_curve = f"{fields.table}.{attribute}", name.endswith("_pw")
    if fields.status(attribute) == "harmless":
        return
    if full_name in HARMLESS_CURVES:
        landing.note(
            f"{sheet.file} does not change the dispatch, and is left out. Emissions use the static {attribute}."
        )
    elif full_name in PIECEWISE if is_curve else attribute in fields.series:
        if _is_ignored(full_name + "_pw" * is_curve, landing):
            return
        if is_curve:
            landing.land("pypsa_cost_points", _cost_points(fields.table, sheet, landing))
        else:
            landing.land_series(f"pypsa.{full_name}", sheet, _layout(sheet, clock, has_gaps=attribute.endswith("_set")))
    elif is_curve:
        yield Unsupported(f"{full_name}_pw", sheet.file, None, "is a piecewise curve, which is not modelled")
    elif not _is_ignored(full_name, landing):
        frames[fields.table], changing = without_steady_series(fields, frames[fields.table], attribute, sheet, landing)
        yield from changing


def _layout(sheet: Sheet, clock: Clock, has_gaps: bool) -> SeriesLayout:
    """Older exports label a series' rows as the snapshots, and the labels then count; newer ones go by position."""
    top, by_label = sheet.top(), {parse_time(label) or label: time for label, time in clock}
    first = as_text(top[1][1][0]) if len(top) > 1 else "0"
    if first.isdigit() or len(by_label) < len(clock) or (parse_time(first) or first) not in by_label:
        return SeriesLayout(time_names=("snapshot",), by_position=[time for _, time in clock], has_gaps=has_gaps)
    return SeriesLayout(
        time_names=("snapshot", "name"),
        times=lambda labels: {
            label: by_label[key] for label in labels if (key := parse_time(label) or label) in by_label
        },
        has_gaps=has_gaps,
    )


def _cost_points(component: str, sheet: Sheet, landing: Landing) -> pl.DataFrame:
    """A CSV file has a column for each owner and attribute; the others have a row for each breakpoint and attribute."""
    rows = [(number, [as_text(cell) for cell in cells]) for number, cells in sheet.rows()]
    header = rows[0][1] if rows else []
    points: dict[tuple[str, str], dict[str, str]] = {}
    row_of: dict[tuple[str, str], int] = {}
    by_rows = [normal(name) for name in header[:2]] == ["breakpoint", "attribute"]
    for number, cells in rows[1 if by_rows else 3 :]:
        attributes = [cells[1]] * len(cells) if by_rows and len(cells) > 1 else rows[1][1]
        for owner, attribute, cell in list(zip(header, attributes, cells, strict=False))[1 + by_rows :]:
            if cell:
                points.setdefault((owner, cells[0]), {})[
                    "marginal_cost" if attribute == "marginal_cost" else "p_pu"
                ] = cell
                row_of.setdefault((owner, cells[0]), number)
    listed = [[component, *key, point.get("p_pu"), point.get("marginal_cost")] for key, point in points.items()]
    return landing.table(Sheet.of(sheet.file, [column.name for column in _POINTS], listed, row_of.values()), _POINTS)


def _unsupported_tables(sheets: dict[str, Sheet]) -> Iterator[Unsupported]:
    for name in PYPSA.unsupported_tables:
        if name != "global_constraints" and name in sheets and len(sheets[name].top()) > 1:
            yield Unsupported(name, sheets[name].file, None, "are not modelled")


def _unsupported_attributes(active: dict[str, pl.DataFrame]) -> Iterator[Unsupported]:
    for fields in COMPONENTS:
        yield from unsupported_cells(fields, active[fields.table], "name")
    modular = active["generators"].filter("committable", pl.col("p_nom_mod") > 0)
    chosen = modular.select("source_file", "source_row", "name", "p_nom_mod")
    yield from unsupported_cells(Fields("generators", unsupported={"p_nom_mod": None}), chosen, "name")

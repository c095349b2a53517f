"""POMATO data sets: a zip, folder or workbook, with an optional options file."""

import json
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import polars as pl

from solvers.errors import InputError
from warehouse.declarations import Column, flag, number, numbers, text, texts
from warehouse.landing import Landing, SeriesLayout
from warehouse.parsing.sheet import Sheet, as_text, read_text
from warehouse.parsing.source import Source

_ID = text("id", required=True, aliases=("index",))
_ENDS = texts("node_i", "node_j", required=True)
_TABLES: dict[str, tuple[Column, ...]] = {
    "nodes": (_ID, text("zone"), *numbers("lat", "lon")),
    "lines": (
        _ID,
        *_ENDS,
        *numbers("x_pu", "capacity", required=True),
        *numbers("r_pu", "x"),
        text("voltage"),
        flag("contingency"),
    ),
    "dclines": (_ID, *_ENDS, number("capacity", required=True)),
    "plants": (
        _ID,
        text("node", required=True, unless=("node",)),
        *numbers("g_max", "mc_el", required=True),
        *texts("plant_type", "technology", "fuel", "heatarea"),
        *numbers("availability", "storage_capacity", "d_max", "eta", "h_max", "mc_heat", "lat", "lon"),
    ),
    "fuel": (_ID, *numbers("fuel_price", "co2_content")),
    "ntc": (*texts("zone_i", "zone_j", required=True), number("ntc", required=True)),
}
_SERIES = {
    "demand_el": ("node", "demand_el"),
    "availability": ("plant", "availability"),
    "inflows": ("plant", "inflow"),
    "net_export": ("node", "net_export"),
    "demand_h": ("heatarea", "demand_h"),
    "net_position": ("zone", "net_position"),
}
_CLOCKS = ("utc_timestamp", "datetime")


def detects(source: Source) -> bool:
    lines = source.sheets.get("lines")
    return "data_structure" in source.sheets or (lines is not None and lines.has_header("node_i", "node_j"))


def read(source: Source, landing: Landing) -> None:
    sheets = source.sheets
    for name, columns in _TABLES.items():
        if name in ("nodes", "lines", "plants") and name not in sheets:
            landing.missing(source.name, name)
        landing.land_table(f"pomato_{name}", sheets.get(name), columns, first="id" if _ID in columns else None)
    found = {f"{name}{twin}": name for name in _SERIES for twin in ("", "_rt", "_da") if f"{name}{twin}" in sheets}
    if "demand_el" not in found.values():
        landing.missing(source.name, "demand_el")
    known = _times_of_timesteps([sheets[name] for name in found], landing)
    times = None if known is None else lambda _: known
    for name, kind in found.items():
        if len(sheets[name].top()) > 1:
            owner, value = _SERIES[kind]
            layout = SeriesLayout(
                (owner,), (value, name, "value"), ("timestep", *_CLOCKS), skipped=("index",), times=times
            )
            landing.land_series(
                f"pomato.{name}",
                sheets[name],
                layout if sheets[name].has_header("timestep") else replace(layout, times=None),
            )
    _read_options(source, landing)


def _times_of_timesteps(sheets: list[Sheet], landing: Landing) -> dict[str, datetime] | None:
    """Only some sheets say which time a label such as t0001 stands for."""
    for sheet in sheets:
        for clock in (clock for clock in _CLOCKS if sheet.has_header("timestep", clock)):
            headed = sheet.headed(("timestep", clock))
            step_at, clock_at = headed.names.index("timestep"), headed.names.index(clock)
            first: dict[str, tuple[int, str]] = {}
            for row_numbers, rows in headed.chunks():
                for row_number, row in zip(row_numbers, rows, strict=True):
                    first.setdefault(as_text(row[step_at]), (row_number, as_text(row[clock_at])))
            pairs = Sheet.of(
                sheet.file, [clock], [[label] for _, label in first.values()], [row for row, _ in first.values()]
            )
            column = landing.table(pairs, [Column(clock, "time", required=True)], key=(clock,))[clock]
            if len(column) == len(first):
                return {step: time for step, time in zip(first, column, strict=True) if time}
    return None


def _read_options(source: Source, landing: Landing) -> None:
    """POMATO's options say what each plant type is. Without them, the data speaks for itself."""
    chosen, inside = landing.options.pomato_options, [file for file in source.files if file.lower().endswith(".json")]
    file, written = None, "{}"
    if chosen:
        file, written = chosen, read_text(Path(chosen), chosen, landing.options.encoding)
    elif found := [name for name in inside if "plant_types" in source.text(name)]:
        file, written = found[0], source.text(found[0])
    try:
        options = json.loads(written)
        roles = [(str(kind), role) for role, kinds in options.get("plant_types", {}).items() for kind in kinds]
        heat, storages = options.get("heat", {}), {**options.get("parameters", {}), **options.get("storages", {})}
        settings = {
            "has_types": "plant_types" in options,
            "actual": str(options.get("timeseries", {}).get("type", "rt")),
            "heat": bool(heat.get("include", options.get("heat_model", True))),
            "chp_efficiency": float(heat.get("chp_efficiency", 0.15)),
            "storage_start": float(storages.get("storage_start", 0.5)),
        }
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{file} is not a POMATO options file ({error}). Correct it, or leave it out.") from error
    if file:
        landing.note(
            f"{Path(file).name} gave plant types, series type, storage start and heat."
            " Its market settings belong in the study file."
        )
    landing.land(
        "pomato_plant_types", pl.DataFrame(roles, schema={"plant_type": pl.String, "role": pl.String}, orient="row")
    )
    landing.land("pomato_options", pl.DataFrame([settings]))

"""PyPSA networks, as a CSV folder or netCDF. What gridmart does not model is refused by name."""

import json
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import polars as pl

from warehouse.declarations import Column, flag, numbers, text, texts
from warehouse.landing import Landing, SeriesLayout
from warehouse.parsing.sheet import Sheet, as_text, guard, normal
from warehouse.parsing.source import Source
from warehouse.parsing.times import NOMINAL_START, parse_time

_NAME, _ACTIVE, _BUS = text("name", required=True), flag("active"), text("bus", required=True)
_ENDS = texts("bus0", "bus1", required=True)
_SIZED = (
    _NAME,
    _ACTIVE,
    text("carrier"),
    flag("p_nom_extendable"),
    *numbers("p_nom", "p_nom_opt", "p_min_pu", "p_max_pu"),
)
_BRANCH = (
    _NAME,
    _ACTIVE,
    *_ENDS,
    text("type"),
    flag("s_nom_extendable"),
    *numbers("x", "r", "s_nom", "s_nom_opt", "s_max_pu", "num_parallel"),
)
_COSTS = numbers("marginal_cost", "marginal_cost_quadratic", "sign")
_COMPONENTS: dict[str, tuple[Column, ...]] = {
    "buses": (_NAME, *texts("carrier", "country"), *numbers("v_nom", "x", "y")),
    "carriers": (_NAME, *numbers("co2_emissions")),
    "lines": (*_BRANCH, *numbers("length")),
    "transformers": (
        *_BRANCH,
        *numbers("tap_ratio", "tap_position", "phase_shift", "phase_shift_min", "phase_shift_max"),
    ),
    "line_types": (_NAME, *numbers("r_per_length", "x_per_length")),
    "transformer_types": (_NAME, *numbers("s_nom", "vsc", "vscr", "phase_shift", "tap_neutral", "tap_step")),
    "links": (*_SIZED, *_ENDS, *numbers("efficiency")),
    "loads": (_NAME, _ACTIVE, _BUS, *numbers("p_set", "sign")),
    "generators": (
        *(*_SIZED, _BUS, *_COSTS, flag("committable")),
        *numbers("efficiency", "start_up_cost", "shut_down_cost", "stand_by_cost", "min_up_time", "min_down_time"),
        *numbers("up_time_before", "down_time_before", "ramp_limit_up", "ramp_limit_down"),
    ),
    "storage_units": (
        *(*_SIZED, _BUS, *_COSTS, flag("cyclic_state_of_charge")),
        *numbers(
            "max_hours", "efficiency_store", "efficiency_dispatch", "standing_loss", "state_of_charge_initial", "inflow"
        ),
    ),
}
_SERIES = {
    "loads": ("p_set",),
    "generators": ("p_max_pu", "p_min_pu", "marginal_cost"),
    "storage_units": ("inflow", "p_max_pu", "marginal_cost"),
    "lines": ("s_max_pu",),
    "transformers": ("s_max_pu",),
}
_RESULTS = (
    *(
        "p",
        "q",
        "p0",
        "p1",
        "p2",
        "p3",
        "q0",
        "q1",
        "q_set",
        "v_",
        "mu_",
        "marginal_price",
        "status",
        "start_up",
        "shut_down",
    ),
    *(
        "state_of_charge",
        "spill",
        "p_dispatch",
        "p_store",
        "loss",
        "e",
        "phase_shift_opt",
        "maintenance",
        "maintenance_start",
    ),
)
# Attributes that change an optimum and that we lack, with the values at which they do nothing.
_OFF = ("", "0", "0.0", "false", "nan", "inf", "-inf")
_UNMODELLED: dict[str, dict[str, tuple[str, ...]]] = {
    "buses": {"carrier": ("", "ac", "dc")},
    "lines": {"v_ang_min": _OFF, "v_ang_max": _OFF},
    "transformers": {"v_ang_min": _OFF, "v_ang_max": _OFF},
    "generators": dict.fromkeys(("p_set", "p_init", "e_sum_min", "e_sum_max", "maintainable"), _OFF)
    | dict.fromkeys(("ramp_limit_start_up", "ramp_limit_shut_down", "sign"), ("", "nan", "1", "1.0")),
    "storage_units": dict.fromkeys(
        ("p_set", "p_dispatch_set", "p_store_set", "spill_cost", "marginal_cost_storage"), _OFF
    )
    | {"state_of_charge_set": ("", "nan"), "sign": ("", "1", "1.0")},
    "links": dict.fromkeys(
        (
            "bus2",
            "bus3",
            "p_set",
            "marginal_cost",
            "marginal_cost_quadratic",
            "committable",
            "delay",
            "ramp_limit_up",
            "ramp_limit_down",
        ),
        _OFF,
    ),
}


def detects(source: Source) -> bool:
    return source.has_suffix(".nc") or "buses" in source.sheets


def read(source: Source, landing: Landing) -> None:
    file = source.only_file
    sheets = (
        dict(guard(file, "PyPSA netCDF file", lambda: _netcdf_sheets(source, file)))
        if file and source.has_suffix(".nc")
        else source.sheets
    )
    if "buses" not in sheets:
        landing.missing(source.name, "buses")
    frames = {
        name: landing.land_table(f"pypsa_{name}", sheets.get(name), columns, first="name")
        for name, columns in _COMPONENTS.items()
    }
    times = _read_snapshots(sheets.get("snapshots"), landing)
    unmodelled = list(_unmodelled(sheets, frames))
    for name, sheet in sheets.items():
        component = next((each for each in _COMPONENTS if name.startswith(f"{each}_")), None)
        attribute = name.removeprefix(f"{component}_")
        if (
            component is None
            or attribute in _RESULTS
            or attribute.startswith(("mu_", "v_"))
            or attribute.endswith("_opt")
        ):
            continue
        if attribute in _SERIES.get(component, ()):
            landing.land_series(f"pypsa.{component}.{attribute}", sheet, _layout(sheet, times))
        else:
            unmodelled.append((f"{component}.{attribute}", sheet.file, "changes over time, which is not modelled"))
    _refuse(unmodelled, landing)


def _layout(sheet: Sheet, times: list[datetime]) -> SeriesLayout:
    """Older exports label a series' rows with times, which then count; newer ones go by position."""
    top = sheet.top()
    labelled = len(top) > 1 and parse_time(as_text(top[1][1][0])) in times
    return (
        SeriesLayout(time_names=("snapshot", "name"))
        if labelled
        else SeriesLayout(time_names=("snapshot",), by_position=times)
    )


def _read_snapshots(sheet: Sheet | None, landing: Landing) -> list[datetime]:
    columns = (
        text("snapshot", aliases=("name", "timestep")),
        *numbers("objective", "stores", "generators", "weightings"),
    )
    frame = landing.table(sheet or Sheet.of("snapshots", ["snapshot"], [["now"]]), columns, first="snapshot")
    labels = frame["snapshot"].fill_null("").to_list()
    if all(label == "now" or label.isdigit() for label in labels):
        hours = frame["stores"].fill_null(frame["weightings"]).fill_null(1.0).clip(1 / 60, 8784)
        times = [NOMINAL_START + timedelta(hours=before) for before in (hours.cum_sum() - hours).clip(0, 1e6)]
    else:
        file = sheet.file if sheet else ""
        parsed = landing.times(file, "snapshot", dict(zip(labels, frame["source_row"], strict=True)))
        times = [parsed.first.get(label, NOMINAL_START) for label in labels]
    landing.land("pypsa_snapshots", frame.with_columns(time=pl.Series(times, dtype=pl.Datetime("us"))))
    return times


def _unmodelled(sheets: dict[str, Sheet], frames: dict[str, pl.DataFrame]) -> Iterator[tuple[str, str, str]]:
    """Each as its name for `options.ignore`, its file, and what is the matter."""
    for name in ("stores", "processes", "global_constraints", "investment_periods"):
        if name in sheets and len(sheets[name].top()) > 1:
            yield name, sheets[name].file, "are not modelled"
    for component, frame in frames.items():
        for attribute in ("p_nom_extendable", "s_nom_extendable"):
            if attribute in frame.columns and frame[attribute].any():
                yield "investment", sheets[component].file, f"({attribute}) is not modelled"
        for attribute, harmless in _UNMODELLED.get(component, {}).items():
            if attribute in frame.columns:
                used = frame.filter(~pl.col(attribute).cast(pl.String).fill_null("").str.to_lowercase().is_in(harmless))
                if len(used):
                    yield (
                        f"{component}.{attribute}",
                        sheets[component].file,
                        f"is {used[attribute][0]} for '{used['name'][0]}', which is not modelled",
                    )


def _refuse(unmodelled: list[tuple[str, str, str]], landing: Landing) -> None:
    options = landing.options
    for name, file, matter in unmodelled:
        by_capacities = name in ("investment", "global_constraints")
        if name in options.ignore or (by_capacities and options.fixed_capacities):
            landing.note(
                "Capacities are fixed at their optimised values, or else their given ones."
                if name == "investment"
                else f"`{name}` is left out, as asked."
            )
        else:
            cure = (
                "set `options.fixed_capacities = true`"
                if by_capacities
                else f"add {json.dumps(name)} to `options.ignore`"
            )
            landing.problems.add(file, None, None, f"`{name}` {matter}. To run without, {cure}")


def _netcdf_sheets(source: Source, file: str) -> Iterator[tuple[str, Sheet]]:
    """The file's variables as the sheets that a CSV export would have."""
    import h5netcdf

    with h5netcdf.File(source.files[file], "r") as nc:
        static: dict[str, dict[str, list[Any]]] = {}
        for name, variable in nc.variables.items():
            dimensions = variable.dimensions
            if len(dimensions) == 2 and dimensions[0] == "snapshots" and "_t_" in name:
                header, values = ["snapshot", *_values(nc.variables[dimensions[1]])], variable[...]
                yield normal(name.replace("_t_", "_", 1)), _array_sheet(f"{file}, {name}", header, values)
            elif len(dimensions) == 1 and "_t_" not in name:
                component = dimensions[0].removesuffix("_i")
                attribute = name.removeprefix(f"{component}_") if name != dimensions[0] else "name"
                static.setdefault(component, {})[attribute] = _values(variable)
        if static.get("snapshots", {}).keys() & {"snapshot", "timestep"}:
            static["snapshots"].pop("name", None)
        for component, columns in static.items():
            yield component, Sheet.of(f"{file}, {component}", list(columns), zip(*columns.values(), strict=True))


def _array_sheet(file: str, header: list[Any], values: Any) -> Sheet:
    def rows() -> Iterator[tuple[int, list[Any]]]:
        yield 0, header
        yield from ((row, [row, *cells.tolist()]) for row, cells in enumerate(values, 1))

    return Sheet(file, rows)


def _values(variable: Any) -> list[Any]:
    values = np.asarray(variable[...]).tolist()
    unit, _, since = as_text(variable.attrs.get("units")).partition(" since ")
    if since:
        return [datetime.fromisoformat(since) + timedelta(**{unit: value}) for value in values]
    return [value.decode() if isinstance(value, bytes) else value for value in values]

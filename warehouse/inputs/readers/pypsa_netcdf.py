"""A PyPSA netCDF file as the sheets that a CSV export would have."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from gridmart.warehouse.inputs.parsing.sheet import Sheet, as_text, normal


def netcdf_sheets(path: Path, file: str) -> Iterator[tuple[str, Sheet]]:
    import h5netcdf

    with h5netcdf.File(path, "r") as nc:
        if "scenario" in nc.dimensions:  # every other table then has that dimension too
            yield "scenarios", Sheet.of(file, ["scenario"], [[name] for name in _values(nc.variables["scenario"])])
            return
        own = {name.removeprefix("network_"): value for name, value in nc.attrs.items() if name.startswith("network_")}
        if own:
            yield "network", Sheet.of(f"{file}, network", list(own), [[as_text(value) for value in own.values()]])
        static: dict[str, dict[str, list[Any]]] = {}
        for name, variable in nc.variables.items():
            dimensions, place = variable.dimensions, f"{file}, {name}"
            if len(dimensions) == 2 and dimensions[0] == "snapshots" and "_t_" in name:
                header, values = ["snapshot", *_values(nc.variables[dimensions[1]])], variable[...]
                yield normal(name.replace("_t_", "_", 1)), _array_sheet(place, header, values)
            elif len(dimensions) == 3 and "_pw_" in name:
                owners, attributes = (_values(nc.variables[each]) for each in dimensions[1:])
                yield (
                    normal(name.replace("_pw_", "_", 1) + "_pw"),
                    _curve_sheet(place, owners, attributes, variable[...]),
                )
            elif len(dimensions) == 1 and "_t_" not in name and "_pw_" not in name and name != "breakpoint":
                component = dimensions[0].removesuffix("_i")
                attribute = name.removeprefix(f"{component}_") if name != dimensions[0] else "name"
                static.setdefault(component, {})[attribute] = _values(variable)
            elif len(dimensions) != 1:
                yield normal(name), Sheet.of(place, [name], [])  # so that it is named as unknown
        if static.get("snapshots", {}).keys() & {"snapshot", "timestep"}:
            static["snapshots"].pop("name", None)
        for component, columns in static.items():
            yield component, Sheet.of(f"{file}, {component}", list(columns), zip(*columns.values(), strict=True))


def _curve_sheet(file: str, owners: list[str], attributes: list[str], values: Any) -> Sheet:
    """`values` is (breakpoints, owners, attributes)."""
    rows = [
        [point, attribute, *values[point, :, place].tolist()]
        for point in range(len(values))
        for place, attribute in enumerate(attributes)
    ]
    return Sheet.of(file, ["breakpoint", "attribute", *owners], rows)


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

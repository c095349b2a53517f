"""A scenario's curative actions, from its `curative.*` keys."""

import numpy as np
import polars as pl

from gridmart.solvers.algebra.arrays import Floats, ids, positions
from gridmart.solvers.system.components import Actions
from gridmart.solvers.system.settings import Curative, Settings
from gridmart.warehouse.scenario.changes import Tables

_TABLES = {"plant": ("plants", "plant"), "link": ("links", "link"), "phase_shifter": ("lines", "line")}


def curative_actions(tables: Tables, settings: Settings) -> Actions:
    """A plant's own range overrides its technology's."""
    curative = settings.curative if settings.is_curative else Curative()
    plants = tables["plants"].filter(pl.col("technology").is_in(list(curative.technologies)))
    plants = plants if curative.zones is None else plants.filter(pl.col("zone").is_in(curative.zones))
    by_technology = {
        plant: _both_ways(curative.technologies[technology]) * abs(capacity_mw)
        for plant, technology, capacity_mw in plants.select("plant", "technology", "capacity_mw").iter_rows()
    }
    unbuilt = set(tables["siting"].filter(built_mw=0)["plant"]) if "siting" in tables else set()
    kinds, names, owners, ranges = [], [], [], []
    for kind, (table, column) in _TABLES.items():
        named = {name: _both_ways(given) for name, given in getattr(curative, f"{kind}s").items()}
        if kind == "plant":
            named = by_technology | {name: ranges for name, ranges in named.items() if name not in unbuilt}
        for name, owner in zip(
            named, positions(named, tables[table][column].to_numpy(), f"curative.{kind}s"), strict=True
        ):
            if named[name].any():
                kinds.append(kind)
                names.append(name)
                owners.append(owner)
                ranges.append(named[name])
    down, up = np.reshape(ranges, (-1, 2)).T
    return Actions(ids(kinds), ids(names), np.array(owners, dtype=np.intp), down, up)


def _both_ways(given: float | tuple[float, float]) -> Floats:
    return np.zeros(2) + given

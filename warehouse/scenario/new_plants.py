"""A new plant as a scenario describes it, turned into rows of `plants`: where it stands, and what it is like."""

import math
import re
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from gridmart.errors import InputError, suggest
from gridmart.warehouse.inputs.case_format import CO2, TABLES
from gridmart.warehouse.scenario.extract import Extract
from gridmart.warehouse.scenario.naming import distances_km, in_zones, named_node, nearest_node, require
from gridmart.warehouse.scenario.new_rows import Cells

# What grows with a plant: its powers and energies, known by their units, and these costs and weights.
PLANT_SIZES = (
    *(column.name for column in TABLES["plants"].columns if re.search(r"(?<!per)_mwh?(_per_h)?$", column.name)),
    *("fixed_cost", "start_cost", "stop_cost", "slack_weight"),
)
# A plant that only consumes has its size in its least output.
SIZE_MW = pl.when(pl.col("capacity_mw") > 0).then("capacity_mw").otherwise(-pl.col("min_output_mw").clip(upper_bound=0))
SITE_MW = 500
LEAST_SITES = 10
_NOT_COPIED = ("plant", "node", "lat", "lon", "year_in", "set_point_mw", "dispatch_mw", "initial_output_mw")
# By column: those that follow from it, and are not copied if a row gives it.
_DERIVED = {
    "storage_mwh": ("start_level_mwh", "is_storage"),
    "marginal_cost": ("markup",),
    **dict.fromkeys(("fuel", "efficiency", "variable_cost"), ("marginal_cost", "markup", "emissions_t_per_mwh")),
}


def _of_kind(cells: Cells, where: str) -> Cells:
    """The usual figures are estimates, and a row's own replace them."""
    mw, kind = cells.get("capacity_mw", 0.0), cells["kind"]
    kinds: dict[str, Cells] = {
        "battery": {"charge_mw": mw, "storage_mwh": 2 * mw, "efficiency": 0.88, "marginal_cost": 2.0},
        "electrolyser": {"min_output_mw": -mw, "marginal_cost": 60.0},
        "demand_response": {"marginal_cost": 300.0},
    }
    if kind not in kinds:
        raise InputError(f"{where}, column 'kind': '{kind}' is not known. {suggest(kind, kinds)}")
    if mw <= 0:
        raise InputError(f"{where}, column 'capacity_mw': give the size of the {kind}, above 0.")
    return {"technology": kind} | kinds[kind] | cells | ({"capacity_mw": 0.0} if kind == "electrolyser" else {})


def _resized(cells: Cells, factor: float) -> Cells:
    sizes = {name: cells[name] * factor for name in PLANT_SIZES if name in cells}
    return cells | sizes | ({"cost_slope": cells["cost_slope"] / factor} if factor and "cost_slope" in cells else {})


@dataclass
class Builder:
    data: Extract
    nodes: pl.DataFrame  # in the scenario's layout
    originals: pl.DataFrame  # the data's plants, with their zones and their nodes' places
    taken: set[str] = field(default_factory=set)  # the ids that it has made up

    @staticmethod
    def of(data: Extract, nodes: pl.DataFrame) -> "Builder":
        places = nodes.select("node", "zone", "data_zone", "lat", "lon")
        plants = data.tables["plants"].drop("lat", "lon").join(places, on="node", maintain_order="left")
        return Builder(data, nodes, plants, set(plants["plant"]))

    def rows(self, cells: Cells, where: str) -> list[Cells]:
        """One for each node that it stands at."""
        cells = _of_kind(cells, where) if "kind" in cells else cells
        shares = self._shares_by_node(cells, where)
        is_described = "like" not in cells and cells.keys() & {"marginal_cost", "fuel", "dispatch_mw"}
        models = None if is_described else self._models(cells, next(iter(shares)), where)
        rows = []
        for node, share in shares.items():
            row = _resized(cells, share) | {"node": node, "plant": self._id(cells, node, len(shares))}
            row = row if models is None else self._copy(models, row, where) | row
            rows.append({"variable": "profile" in row} | self._fuel_cost(row) | row)
        return rows

    def _id(self, cells: Cells, node: str, sites: int) -> str:
        if "plant" in cells and sites == 1:
            return str(cells["plant"])
        kind = cells.get("technology") or cells.get("fuel") or "plant"
        stem = f"{cells.get('plant') or f'new {kind}'} at {node}"
        numbered = (f"{stem} {number}" if number > 1 else stem for number in range(1, len(self.taken) + 2))
        self.taken.add(name := next(each for each in numbered if each not in self.taken))
        return name

    def _shares_by_node(self, cells: Cells, where: str) -> dict[str, float]:
        nodes = self.nodes
        if "zone" in cells:
            require([cells["zone"]], pl.concat([nodes["zone"], nodes["data_zone"]]), f"{where}, column 'zone'")
            nodes = nodes.filter(in_zones([cells["zone"]]))
        if "node" in cells:
            return {named_node(nodes, cells["node"], None, f"{where}, column 'node'"): 1.0}
        if cells.keys() & {"lat", "lon"}:
            return {nearest_node(nodes, cells.get("lat"), cells.get("lon"), where): 1.0}
        if "zone" not in cells:
            raise InputError(f"{where}, column 'node': it is empty. Give it, or `lat` and `lon`, or a `zone`.")
        if (spread := cells.get("spread", "demand")) == "demand":
            weights = self.nodes.select("node", weight=self.data.mean_demand_mw).join(nodes, on="node", how="semi")
        else:
            require([spread], self.originals["technology"], f"{where}, column 'spread'")
            fleet = self.originals.filter(technology=spread).join(nodes, on="node", how="semi")
            weights = fleet.group_by("node").agg(weight=SIZE_MW.sum())
        weights = nodes.select("node", weight=1.0) if len(nodes) == 1 else weights.filter(pl.col("weight") > 0)
        if not len(weights):
            raise InputError(f"{where}: {cells['zone']} has no {spread} to go by. Give another `spread`, or a node.")
        size_mw = max(cells.get("capacity_mw", 0), -cells.get("min_output_mw", 0))
        sites = max(LEAST_SITES, math.ceil(min(size_mw / SITE_MW, len(weights))))
        largest = weights.sort(-pl.col("weight").round(6), "node").head(sites)
        return dict(largest.with_columns(pl.col("weight") / pl.col("weight").sum()).iter_rows())

    def _models(self, cells: Cells, node: str, where: str) -> pl.DataFrame:
        """The plants that it may copy."""
        originals, technology = self.originals.filter(SIZE_MW > 0), cells.get("technology")
        if (like := cells.get("like")) in originals["plant"]:
            return originals.filter(plant=like)
        zone = like or self.nodes.filter(node=node)["data_zone"][0]
        fleets = originals.filter(pl.col("technology") == technology) if technology else originals.clear()
        if len(own := fleets.filter((pl.col("zone") == zone) | (pl.col("data_zone") == zone))):
            return own
        if like or len(fleets):
            known = fleets["data_zone"] if len(fleets) else originals["plant"]
            raise InputError(
                f"{where}: '{zone}' has no {technology or 'such plant'} to copy. Set `like` to a plant, or with a"
                f" `technology` to a zone that has it. {suggest(zone, known)}"
            )
        raise InputError(
            f"{where}, column 'marginal_cost': it is empty. Give it, or `fuel` and `efficiency`, or a `kind`, or a"
            f" `technology` that the data has. {suggest(technology or '', originals['technology'])}"
        )

    def _copy(self, models: pl.DataFrame, row: Cells, where: str) -> Cells:
        """Of the nearest, or without coordinates of the largest, at the row's size."""
        if "capacity_mw" not in row:
            raise InputError(f"{where}, column 'capacity_mw': it is empty. Give a value.")
        lat, lon = self.nodes.filter(node=row["node"]).select("lat", "lon").row(0)
        apart_km = (
            np.zeros(len(models)) if None in (lat, lon) else np.nan_to_num(distances_km(models, lat, lon), nan=np.inf)
        )
        sizes_mw = models.select(SIZE_MW).to_series().to_numpy()
        model = models.row(nearest := int(np.lexsort([-sizes_mw, apart_km])[0]), named=True)
        if model["profile"] is None and model["plant"] in self.data.series_ids.get("availability", ()):
            model["profile"] = model["plant"]
        replaced = (name for given in row for name in _DERIVED.get(given, ()))
        left_out = {*_NOT_COPIED, *(name for name in replaced if model["fuel"] or name != "marginal_cost")}
        copy = {name: value for name, value in model.items() if value is not None and name not in left_out}
        return _resized(copy, row["capacity_mw"] / sizes_mw[nearest])

    def _fuel_cost(self, row: Cells) -> Cells:
        """Its marginal cost at the prices in `fuels`, as for a row of the data."""
        fuels = self.data.tables["fuels"]
        if "marginal_cost" in row or not row.get("efficiency") or row.get("fuel") not in fuels["fuel"]:
            return {}
        price, co2_t_per_mwh = fuels.filter(fuel=row["fuel"]).select("price", "co2_t_per_mwh").row(0)
        emissions_t_per_mwh = row.get("emissions_t_per_mwh", co2_t_per_mwh / row["efficiency"])
        for_co2 = fuels.filter(fuel=CO2)["price"].sum() * emissions_t_per_mwh
        return {"marginal_cost": row.get("variable_cost", 0) + price / row["efficiency"] + for_co2}

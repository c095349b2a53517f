"""A scenario's changes to the data's tables: `changes.*` and `zones.*`. The data itself stays as it is."""

import polars as pl

from gridmart.solvers.system.settings import Changes, Zones
from gridmart.warehouse.scenario.branches import changed_branches
from gridmart.warehouse.scenario.change_log import ChangeLog, Origin
from gridmart.warehouse.scenario.extract import Extract
from gridmart.warehouse.scenario.fleets import Fleets
from gridmart.warehouse.scenario.layout import laid_out, zone_groups

Tables = dict[str, pl.DataFrame]


def changed(data: Extract, changes: Changes, zones: Zones, log: ChangeLog) -> Tables:
    """Nodes gain `data_zone`, and plants `scale`."""
    tables = data.tables | {"nodes": laid_out(data.tables["nodes"], zones)}
    tables["zone_groups"] = zone_groups(tables["nodes"], zones)
    _log_demand(data, tables["nodes"], changes, log)
    tables |= {name: changed_branches(tables, name, changes, log) for name in ("lines", "links")}
    fleets = Fleets(data, tables["nodes"], log)
    fleets.apply(changes)
    tables["nodes"], tables["plants"] = fleets.nodes, (plants := fleets.finished())
    steps = tables["cost_steps"].join(plants.select("plant", "scale"), on="plant", maintain_order="left")
    tables["cost_steps"] = steps.with_columns(pl.col("from_mw") * pl.col("scale"))
    has_its_plant = (pl.col("kind") != "chp") | pl.col("plant").is_in(plants["plant"].to_list())
    tables["heat_units"] = tables["heat_units"].filter(has_its_plant)
    return tables


def _log_demand(data: Extract, nodes: pl.DataFrame, changes: Changes, log: ChangeLog) -> None:
    """The mean demand that moves to another zone, and that is scaled."""
    scale, is_moved = changes.scale_demand, pl.col("zone") != pl.col("data_zone")
    if scale == 1 and not len(nodes.filter(is_moved)):
        return
    factor = (
        pl.col("zone").replace_strict(scale, default=1.0, return_dtype=pl.Float64) if isinstance(scale, dict) else scale
    )
    demand = nodes.with_columns(item=pl.lit("demand"), mw=data.mean_demand_mw, factor=factor)
    for (zone,), moved in demand.filter(is_moved).group_by("data_zone", maintain_order=True):
        log.add(Origin("zones"), moved.with_columns(before_mw=0.0, after_mw="mw"), f"nodes from {zone}")
    scaled = demand.filter(pl.col("factor") != 1).with_columns(before_mw="mw", after_mw=pl.col("mw") * pl.col("factor"))
    log.add(Origin("changes.scale_demand"), scaled)

"""From a scenario's tables to what does not change over time: the solvers' `System`."""

from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np
import polars as pl

from gridmart.solvers.algebra.arrays import Bools, Ints, among, ids
from gridmart.solvers.analysis.regions import regions
from gridmart.solvers.system.components import HeatUnits, Links, Nodes, Plants, Storages, System
from gridmart.solvers.system.load_flow import Lines
from gridmart.warehouse.scenario.actions import curative_actions
from gridmart.warehouse.scenario.extract import places
from gridmart.warehouse.scenario.given_domain import given_hubs
from gridmart.warehouse.scenario.tables import ScenarioTables

Record = TypeVar("Record")


def _record(kind: type[Record], frame: pl.DataFrame, id_column: str, **given: Any) -> Record:
    """A dataclass of arrays from the frame's columns of the same names."""
    names = [field.name for field in fields(kind) if field.name not in (*given, "id")]  # type: ignore[arg-type]
    return kind(id=frame[id_column].to_numpy(), **given, **{name: frame[name].to_numpy() for name in names})  # type: ignore[call-arg]


def build_system(scenario: ScenarioTables) -> System:
    tables = scenario.tables
    nodes, lines, plants, heat = (tables[name] for name in ("nodes", "lines", "plants", "heat_units"))

    def ends(frame: pl.DataFrame) -> dict[str, Ints]:
        return {end: places(frame[end], nodes["node"]) for end in ("from_node", "to_node")}

    areas = nodes["control_area"].unique(maintain_order=True)
    heat_areas = scenario.data.tables["heat_units"]["heat_area"].unique(maintain_order=True)
    storages = plants.with_row_index("place").filter("is_storage")
    groups = tables["contingencies"].group_by("contingency", maintain_order=True).agg("line")
    system = System(
        zones=ids(scenario.zones),
        control_areas=ids(areas),
        heat_areas=ids(heat_areas),
        nodes=_record(
            Nodes,
            nodes,
            "node",
            zone=places(nodes["zone"], scenario.zones),
            control_area=places(nodes["control_area"], areas),
            synchronous_area=places(nodes["synchronous_area"], nodes["synchronous_area"].unique(maintain_order=True)),
            in_use=_nodes_in_use(scenario),
        ),
        lines=_record(Lines, lines, "line", is_out=np.zeros(len(lines), dtype=bool), **ends(lines)),
        outage_groups={name: tuple(members) for name, members in groups.iter_rows()},
        links=_record(Links, tables["links"], "link", **ends(tables["links"])),
        plants=_record(Plants, plants, "plant", node=places(plants["node"], nodes["node"])),
        cost_steps=scenario.cost_steps,
        storages=_record(Storages, storages, "plant", plant=storages["place"].to_numpy().astype(np.intp)),
        heat_units=_record(
            HeatUnits,
            heat,
            "unit",
            heat_area=places(heat["heat_area"], heat_areas),
            plant=np.where(heat["kind"] == "chp", places(heat["plant"], plants["plant"]), -1),
            node=places(heat["node"], nodes["node"]),
        ),
        set_points=scenario.set_points.points,
        actions=curative_actions(tables, scenario.settings),
        bid_node=scenario.demand.bid_node,
        table_borders=scenario.trading.table,
        new_borders=scenario.trading.new,
        joint_limits=scenario.trading.joint,
        long_term_borders=scenario.trading.long_term,
        lost_allocations=tuple(scenario.trading.lost_allocations),
        region=None,
        power_curve=tables["power_curve"].sort("speed_m_per_s").select("speed_m_per_s", "share").to_numpy().T,
        given_hubs=given_hubs(tables, scenario.zones),
    )
    reduction = scenario.settings.reduction
    return replace(system, region=regions(system, reduction)) if reduction.applies else system


def _nodes_in_use(scenario: ScenarioTables) -> Bools:
    tables, series = scenario.tables, scenario.data.series_ids
    used = {*series.get("demand", ()), *series.get("demand_forecast", ())}
    used.update(tables["links"]["from_node"], tables["links"]["to_node"])
    used.update(*(tables[name]["node"].unique() for name in ("plants", "demand_bids", "heat_units")))
    used.update(tables["nodes"].filter(pl.col("demand_mw") != 0)["node"])
    return among(tables["nodes"]["node"].to_numpy(), used)

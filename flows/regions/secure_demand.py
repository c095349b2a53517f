"""Moving demand from where the grid cannot serve it.

Published grids lack the lower voltages that feed a town from several sides, and demand is spread by a proxy. Load that
is lost in the hardest hours under N-1 is therefore taken to lie at nearby nodes of its zone.
"""

import tempfile
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import polars as pl

from gridmart.flows.run.monitor import Monitor
from gridmart.solvers.algebra.arrays import Floats, ratio, sum_by
from gridmart.solvers.markets.nodal import nodal_market
from gridmart.solvers.system.settings import Settings
from gridmart.solvers.system.window import Window
from gridmart.warehouse.assembly.published import Case
from gridmart.warehouse.inputs.loading import DataSource, staged
from gridmart.warehouse.scenario.data import ScenarioData
from gridmart.warehouse.scenario.extract import extract, places

HEADROOM = 1.05  # on the demand of the hardest hours, for those that are not tried
SURE_SHARE = 0.7  # of a fossil plant's capacity, since a fit may find no more available
REACH_DEGREES = 0.5  # about 55 km
MOST_ROUNDS = 10
HARDEST_HOURS = 6
_SETTINGS = {"market": "nodal", "grid": {"security": "n-1"}, "costs": {"dumped": 0.0}}


def with_secure_demand(case: Case, monitor: Monitor) -> Case:
    if len(case["sector_weights"]):
        monitor.warn("Demand is spread by `sector_weights`, which `secure_demand` leaves as they are.")
        return case
    with tempfile.TemporaryDirectory(prefix="gridmart-") as folder:
        with staged(DataSource(_hardest_hours(case)), Path(folder, "none")) as found, found.read() as (con, number):
            data = ScenarioData(extract(con, number, Path(folder)), Settings.model_validate(_SETTINGS))
        window = Window(data.system, data.settings, data.series(0, len(data.steps), forecast=False))
    zone, zones = data.system.nodes.zone, len(data.zones)
    given = data.tables["nodes"]["load_weight"].to_numpy()
    zonal_mw = HEADROOM * sum_by(window.series.demand_mw, zone, zones)
    share, has_yielded = given, np.zeros(len(given), dtype=bool)
    for done in range(MOST_ROUNDS):
        demand_mw = zonal_mw[:, zone] * share
        cleared = nodal_market(replace(window, series=replace(window.series, demand_mw=demand_mw)))
        lost_mw = cleared.balances.lost_load_mw + cleared.balances.last_resort_mw
        monitor.progress("securing demand", done + 1, MOST_ROUNDS)
        # A node that has its zone's whole demand has nowhere to give it.
        lost_share = ratio(lost_mw, demand_mw).max(axis=0) * (share < 1) * (lost_mw.max(axis=0) > 0.5)
        if not lost_share.any():
            break
        has_yielded |= lost_share > 0
        kept = share * np.maximum(1 - 1.2 * lost_share, 0)
        share = kept + _nearby(data, np.where(has_yielded, 0, given), share - kept)
    else:
        monitor.warn(f"Up to {lost_mw.sum(axis=1).max():,.0f} MW could not be served under N-1 in the last round.")
    return _with_shares(
        case, places(case["nodes"]["node"], data.system.nodes.id), share, given, zonal_mw.max(axis=0)[zone]
    )


def _nearby(data: ScenarioData, weight: Floats, freed: Floats) -> Floats:
    """By node: what it takes over. Nearer and larger nodes of the same zone take more."""
    zone, taken = data.system.nodes.zone, np.zeros(len(freed))
    lat, lon = (data.tables["nodes"][name].to_numpy() for name in ("lat", "lon"))
    for node in np.flatnonzero(freed > 0):
        distance = np.nan_to_num(np.hypot(lat - lat[node], (lon - lon[node]) * np.cos(np.radians(lat[node]))))
        pull = weight * (zone == zone[node]) / (1 + (distance / REACH_DEGREES) ** 2)
        taken += freed[node] * (pull / pull.sum() if pull.any() else np.arange(len(freed)) == node)
    return taken


def _with_shares(case: Case, place: np.ndarray, share: Floats, given: Floats, peak_mw: Floats) -> Case:
    nodes = case["nodes"].with_columns(load_weight=pl.Series(share[place]).round(8))
    moved = nodes.select(
        subject=pl.lit("demand"),
        action=pl.lit("moved"),
        reason=pl.lit("at its peak, from a node that cannot be served under N-1"),
        zone="zone",
        item="node",
        mw=pl.Series(((given - share) * peak_mw / HEADROOM)[place]).round(1),
    ).filter(pl.col("mw") > 0)
    return case | {"nodes": nodes, "assembly_log": pl.concat([case["assembly_log"], moved])}


def _hardest_hours(case: Case) -> dict[str, pl.DataFrame]:
    """A case of them alone: the most load, the most after wind and sun, the most with these, and zones' peaks."""
    series = case["series"]
    demand = series.filter(series="zonal_demand")
    rated = case["plants"].filter("variable").group_by(id="profile").agg(pl.col("capacity_mw").sum())
    weather = series.filter(series="availability").join(rated, on="id")
    by_time = demand.group_by("time").agg(load_mw=pl.col("value").sum())
    by_time = by_time.join(
        weather.group_by("time").agg(free_mw=pl.col("value").dot("capacity_mw")), on="time", how="left"
    )
    by_time = by_time.fill_null(0).sort("time")
    load, free = pl.col("load_mw").round(), pl.col("free_mw").round()
    extremes = [by_time.select(pl.col("time").get(each.arg_max())).item() for each in (load, load - free, load + free)]
    peaks = demand.sort("value", "time", descending=True).unique("id", keep="first", maintain_order=True)["time"]
    times = sorted(list(dict.fromkeys([*extremes, *peaks]))[:HARDEST_HOURS])
    in_a_row = {time: times[0] + timedelta(hours=place) for place, time in enumerate(times)}

    def at_these(frame: pl.DataFrame) -> pl.DataFrame:
        return frame.filter(pl.col("time").is_in(times)).with_columns(pl.col("time").replace(in_a_row))

    frames = {name: case[name] for name in ("nodes", "lines", "links", "fuels")}
    # Storages may be empty by then. Unreported plants make up for the fossil ones, so that only the grid can fail.
    plants, is_fossil = case["plants"].filter(pl.col("storage_mwh").is_null()), pl.col("fuel") != "uranium"
    factor = pl.when(pl.col("technology") == "unreported").then(6).when(is_fossil).then(SURE_SHARE).otherwise(1)
    # A fit may find none of them, so they must not feed a town: they stand at their substation's highest voltage.
    highest = pl.col("node").sort_by("nominal_kv", "node").last().over("zone", pl.coalesce("substation", "node"))
    above = dict(case["nodes"].select("node", above=highest).iter_rows())
    node = pl.when(pl.col("technology") == "unreported").then(pl.col("node").replace(above)).otherwise("node")
    frames["plants"] = plants.with_columns(pl.col("capacity_mw") * factor, node=node)
    frames["zonal_outages"] = at_these(case["zonal_outages"])
    for name in ("zonal_demand", "availability", "fuel_prices"):
        frames[name] = at_these(series.filter(series=name)).drop("series")
    return {name: frame for name, frame in frames.items() if len(frame) or name == "lines"}

"""A scenario's series for any run of steps, as the solvers' `Series`."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from gridmart.solvers.algebra.arrays import Bools, Floats, Ints, ratio, shares, sum_by
from gridmart.solvers.system.components import Links, System
from gridmart.solvers.system.window import Series
from gridmart.warehouse.inputs.case_format import CO2, GAS_INDEX, LINK_SERIES
from gridmart.warehouse.scenario.extract import Extract, places
from gridmart.warehouse.scenario.fuel_prices import price_changes
from gridmart.warehouse.scenario.tables import ScenarioTables

Matches = dict[tuple[str, str], tuple[Ints, Ints]]  # by series and kind: the owners that have it, and their columns


class SeriesReader:
    """Reads the data's series in these steps, each in the order of its owners."""

    def __init__(self, data: Extract, steps: pl.DataFrame, forecast: bool, matches: Matches) -> None:
        self.data, self.forecast, self.matches = data, forecast, matches
        self.first, self.stop = steps["step"][0], steps["step"][-1] + 1

    def __call__(self, name: str, kind: str, owners: Iterable[str | None], otherwise: Floats) -> Floats:
        """(steps, owners). `kind` tells apart the lists of owners that one series is read for."""
        values = np.tile(otherwise.astype(float), (self.stop - self.first, 1))
        for source in (name, f"{name}_forecast") if self.forecast else (name,):
            if source not in self.data.series_ids:
                continue
            if (source, kind) not in self.matches:
                column = places(owners, self.data.series_ids[source])
                self.matches[source, kind] = np.flatnonzero(column >= 0), column[column >= 0]
            owner, column = self.matches[source, kind]
            values[:, owner] = self.data.series(source, self.first, self.stop)[:, column]
        return values


def build_series(
    scenario: ScenarioTables, system: System, steps: pl.DataFrame, read: SeriesReader, line_is_out: Bools
) -> Series:
    tables, trade, reserves = scenario.tables, scenario.trading, scenario.settings.reserves
    first, stop = read.first, read.stop
    available_mw, min_mw, must_run_mw = _output_limits_mw(tables["plants"], system, read)
    demand_mw = read("demand", "node", system.nodes.id, tables["nodes"]["demand_mw"].to_numpy()) * scenario.demand.scale
    curves = scenario.demand.curves(demand_mw, first, stop)
    inflow_mw = read("inflow", "storage", system.storages.id, np.zeros(len(system.storages.id))).clip(0)
    ntc_mw, joint_mw, long_term_mw = (
        rows.by_step(first, stop, "capacity_mw")[0] for rows in (trade.ntc_rows, trade.joint_rows, trade.long_term_rows)
    )
    ntc_mw = np.column_stack([ntc_mw, np.zeros(len(ntc_mw))])  # the last is for a border that the table lacks
    zones, lines, storages = system.zones, system.lines.id, system.storages.id
    return Series(
        step=np.arange(first, stop),
        duration_h=steps["duration_hours"].to_numpy(),
        weight_h=steps["weight_hours"].to_numpy(),
        ramp_h=steps["ramp_hours"].to_numpy(),
        energy_h=steps["energy_hours"].to_numpy(),
        start_weight=steps["start_weight"].to_numpy(),
        demand_mw=demand_mw - sum_by(curves.replaced_mw, system.bid_node, len(system.nodes.id)),
        available_mw=available_mw,
        min_mw=min_mw,
        must_run_mw=must_run_mw,
        marginal_cost=_marginal_cost(scenario, system, read),
        inflow_mw=inflow_mw * tables["plants"]["scale"].to_numpy()[system.storages.plant],
        charge_cost=read(
            "charge_costs", "storage", storages, tables["plants"].filter("is_storage")["charge_cost"].to_numpy()
        ),
        min_level_share=read("min_levels", "storage", storages, np.zeros(len(storages))),
        max_level_share=read("max_levels", "storage", storages, np.ones(len(storages))),
        **{f"link_{name}": values for name, values in link_figures(system.links, read).items()},
        set_point=scenario.set_points.values(first, stop),
        dispatch_mw=_dispatch_mw(scenario, read, "dispatch", "plant"),
        link_dispatch_mw=_dispatch_mw(scenario, read, "link_dispatch", "link"),
        bid_max_price=curves.max_price,
        bid_price_slope=curves.price_slope,
        bid_max_mw=curves.max_mw,
        shift_key=read("shift_keys", "node", system.nodes.id, system.nodes.shift_key)
        if "shift_keys" in read.data.series_ids
        else demand_mw[:, :0],
        line_rating=read("line_ratings", "line", lines, np.ones(len(lines))),
        line_is_out=line_is_out,
        ntc_mw=(ntc_mw[:, trade.ntc_place] + trade.added_mw).clip(0),
        joint_ntc_mw=np.hstack([joint_mw, (ntc_mw[:, trade.shared_place] + trade.shared_added_mw).clip(0)]),
        long_term_mw=long_term_mw[:, trade.long_term_place] / np.bincount(trade.long_term_place)[trade.long_term_place],
        export_limit_mw=read("export_limits", "origin", system.zone_origin, np.full(len(zones), np.nan)),
        import_limit_mw=read("import_limits", "origin", system.zone_origin, np.full(len(zones), np.nan)),
        heat_demand_mw=read("heat_demand", "area", system.heat_areas, np.zeros(len(system.heat_areas))),
        reserve_up_mw=_reserve_mw(scenario, system, read, "reserve_up", reserves.up_share * demand_mw.clip(0)),
        reserve_down_mw=_reserve_mw(scenario, system, read, "reserve_down", reserves.down_share * demand_mw.clip(0)),
        observed_net_position_mw=read("observed_net_positions", "zone", zones, np.full(len(zones), np.nan)),
        observed_flow_mw=read("observed_flows", "line", lines, np.full(len(lines), np.nan)),
    )


def link_figures(links: Links, read: SeriesReader) -> dict[str, Floats]:
    """By column of `links`, as (steps, links); without columns if no link has a series."""
    if not any(name in read.data.series_ids for names in LINK_SERIES.values() for name in names):
        return dict.fromkeys(LINK_SERIES, np.zeros((read.stop - read.first, 0)))
    figures = {}
    for column, names in LINK_SERIES.items():
        own, is_share = getattr(links, column), column.endswith("capacity_mw")
        values = np.ones(len(own)) if is_share else own
        for name in names:
            given = read(name, "link", links.id, np.full(len(own), np.nan))
            values = np.where(np.isnan(given), values, given)
        figures[column] = values * own if is_share else values
    return figures


def _output_limits_mw(plants: pl.DataFrame, system: System, read: SeriesReader) -> tuple[Floats, Floats, Floats]:
    """What each plant can give, its minimum while on, and what it must give."""
    ones, unset, names = np.ones(len(plants)), np.full(len(plants), np.nan), plants["plant"]
    capacity_mw, scale = system.plants.capacity_mw, plants["scale"].to_numpy()
    share = read("availability", "profile", plants["profile"].fill_null(names), ones).clip(0)
    available_mw = capacity_mw * plants["availability"].to_numpy() * share
    if "max_output" in read.data.series_ids:
        available_mw = np.fmin(available_mw, read("max_output", "plant", names, unset) * scale)
    min_mw = plants["min_output_mw"].to_numpy()
    if "min_output" in read.data.series_ids:
        given_mw = read("min_output", "plant", names, unset) * scale
        min_mw = np.where(np.isnan(given_mw), min_mw, np.where(plants["relaxed"].to_numpy(), 0, given_mw))
    for_heat_mw = (
        available_mw * plants["chp_share"].to_numpy() * read("heat_profile", "plant", plants["data_zone"], ones)
    )
    must_run_mw = np.maximum(for_heat_mw, capacity_mw * read("must_run", "plant", names, np.zeros(len(plants))))
    min_mw = np.where(system.plants.committed, min_mw, np.minimum(min_mw, available_mw))
    return available_mw, min_mw, np.minimum(must_run_mw, available_mw).clip(0)


def _dispatch_mw(scenario: ScenarioTables, read: SeriesReader, name: str, kind: str) -> Floats:
    if not scenario.settings.takes_given_dispatch:
        return np.zeros((read.stop - read.first, 0))
    table = scenario.tables[f"{kind}s"]
    scale = table["scale"].to_numpy() if kind == "plant" else 1.0
    by_step = read(name, kind, table[kind], np.full(len(table), np.nan)) * scale
    return np.where(np.isnan(by_step), table["dispatch_mw"].to_numpy(), by_step)


def _marginal_cost(scenario: ScenarioTables, system: System, read: SeriesReader) -> Floats:
    """The data's cost holds at the prices in `fuels`; other prices add their difference."""
    plants, fuels, costs = scenario.tables["plants"], scenario.tables["fuels"], scenario.settings.costs
    listed_cost = read("marginal_costs", "plant", plants["plant"], plants["marginal_cost"].to_numpy())
    listed = {CO2: 0.0} | dict(fuels.select("fuel", "price").iter_rows())
    names, listed_prices = list(listed), np.array(list(listed.values()))
    prices = read("fuel_prices", "fuel", names, listed_prices)
    changes = price_changes(prices, names, scenario.data_zones, costs)
    rises = np.column_stack([prices + changes - listed_prices, np.zeros(len(prices))])  # the last is for no fuel
    for_fuel = rises[:, places(plants["fuel"], names)] * plants["fuel_per_mwh"].fill_null(0).to_numpy()
    for_co2 = rises[:, [names.index(CO2)]] * system.plants.emissions_t_per_mwh
    cycling = read("cycling_profile", "plant", plants["data_zone"], np.zeros(len(plants)))
    if GAS_INDEX in names:  # as `assembly.cycling` has it, half of a start is fuel at an index of 100
        index = [names.index(GAS_INDEX)]
        cycling *= 1 + ratio(changes[:, index], 100 + prices[:, index])
    for_cycling = cycling * plants["cycling_cost"].to_numpy() * ~system.plants.committed
    return np.asarray(listed_cost + plants["added_cost"].to_numpy() + for_fuel + for_co2 + for_cycling)


def _reserve_mw(scenario: ScenarioTables, system: System, read: SeriesReader, name: str, added_mw: Floats) -> Floats:
    """By zone, with `added_mw` by node. Where a layout splits a zone, its requirement follows the flexible capacity."""
    plants, data_zone = system.plants, scenario.tables["nodes"]["data_zone"]
    old = places(data_zone, scenario.data.tables["nodes"]["zone"].unique(maintain_order=True))
    flexible_mw = sum_by((plants.capacity_mw * plants.flexible).clip(0)[None], plants.node, len(old))
    by_node = read(name, "node", data_zone, np.zeros(len(old))) * shares(flexible_mw, old, old.max() + 1)
    return sum_by(by_node + added_mw, system.nodes.zone, len(system.zones))

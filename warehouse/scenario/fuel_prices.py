"""A scenario's fuel and CO2 prices, and the prices that derive from them."""

from collections.abc import Collection

import numpy as np
import polars as pl

from gridmart.solvers.algebra.arrays import Floats
from gridmart.solvers.system.settings import Costs
from gridmart.warehouse.inputs.case_format import CO2, GAS_INDEX, INDEX_CO2_T_PER_MWH
from gridmart.warehouse.scenario.change_log import ChangeLog, Origin
from gridmart.warehouse.scenario.new_plants import SIZE_MW


def _common(fuel: str, zones: Collection[str]) -> str:
    """`gas_ES` is gas in the zone ES."""
    return next((fuel.removesuffix(f"_{zone}") for zone in zones if fuel.endswith(f"_{zone}")), fuel)


def _given_as(fuel: str, zones: Collection[str], costs: Costs) -> str | None:
    """The key of `costs.fuel_prices` that replaces its price."""
    return next((name for name in (fuel, _common(fuel, zones)) if name in costs.fuel_prices), None)


def _indexed_gas(fuel: str, zones: Collection[str], costs: Costs) -> str | None:
    """For an index that has no price of its own in the scenario: the gas that it follows."""
    follows = _common(fuel, zones) == GAS_INDEX and _given_as(fuel, zones, costs) is None
    return "gas" + fuel.removeprefix(GAS_INDEX) if follows else None


def price_changes(prices: Floats, fuels: list[str], zones: Collection[str], costs: Costs) -> Floats:
    """(steps, fuels): the scenario's prices less the data's `prices`."""
    changes = np.zeros(prices.shape)
    for place, fuel in enumerate(fuels):
        if fuel == CO2 and costs.co2_price is not None:
            changes[:, place] = costs.co2_price - prices[:, place]
        elif name := _given_as(fuel, zones, costs):
            changes[:, place] = costs.fuel_prices[name] - prices[:, place]
    by_fuel = dict(zip(fuels, changes.T, strict=True))
    for place, fuel in enumerate(fuels):
        if gas := _indexed_gas(fuel, zones, costs):
            changes[:, place] = by_fuel.get(gas, by_fuel.get("gas", 0)) + INDEX_CO2_T_PER_MWH * by_fuel[CO2]
    return changes


def log_repricing(plants: pl.DataFrame, zones: Collection[str], costs: Costs, log: ChangeLog) -> None:
    """The offers that each new price reaches."""
    fuels = plants["fuel"].drop_nulls().unique().to_list()
    gas_of = {fuel: gas for fuel in fuels if (gas := _indexed_gas(fuel, zones, costs))}
    reached = {
        ("costs.fuel_prices", name, price): pl.col("fuel").is_in(
            [fuel for fuel in fuels if _given_as(gas_of.get(fuel, fuel), zones, costs) == name]
        )
        for name, price in costs.fuel_prices.items()
    }
    if costs.co2_price is not None:
        reached["costs.co2_price", CO2, costs.co2_price] = (pl.col("emissions_t_per_mwh") != 0) | pl.col("fuel").is_in(
            list(gas_of)
        )
    for (key, name, price), is_reached in reached.items():
        offers = plants.filter(is_reached).select("zone", item="technology", before_mw=SIZE_MW, after_mw=SIZE_MW)
        log.add(Origin(key), offers, f"{name} at {price:g}")
        if not len(offers):
            log.add_unmatched(Origin(key), None, name)

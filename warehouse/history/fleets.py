"""A scenario's plants, gathered by zone and technology."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from gridmart.solvers.algebra.arrays import Bools, Floats, Ints, ratio, sum_by
from gridmart.solvers.fitting.supply import Fleets
from gridmart.warehouse.inputs.case_format import CO2
from gridmart.warehouse.scenario.data import ScenarioData
from gridmart.warehouse.scenario.extract import places
from gridmart.warehouse.scenario.series import SeriesReader

STEPS_AT_ONCE = 336
UNREPORTED = "unreported"


@dataclass(frozen=True)
class Gathered:
    fleets: Fleets
    facts: pl.DataFrame  # by fleet: zone, technology, and what decides which of its parameters are fitted
    demand_mw: Floats  # (steps, zones)
    ntc_mw: Floats  # (steps, borders of the NTC table)


def gather(data: ScenarioData, outage_share: Floats, outage_followers: list[str]) -> Gathered:
    """`outage_share` is (steps, fleets), in the order of `fleet_names`."""
    names, plants = _fleets_of_plants(data)
    facts = _facts(data, plants, outage_followers)
    parts = [
        _in_steps(data, plants, facts, slice(first, first + STEPS_AT_ONCE))
        for first in range(0, len(data.steps), STEPS_AT_ONCE)
    ]
    arrays = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    demand_mw, ntc_mw = arrays.pop("demand_mw"), arrays.pop("ntc_mw")
    cost = arrays["cost"] + arrays["fuel_cost"] * facts["fuel_use"].to_numpy()
    facts = facts.with_columns(
        has_own_least=(arrays["least_mw"] != 0).any(axis=0),
        mean_cost=cost.mean(axis=0),
        cycling_deviation=arrays["cycling"].std(axis=0),
    )
    fleets = Fleets(zone=places(names["zone"], data.zones), outage_share=outage_share, **arrays)
    return Gathered(fleets, facts, demand_mw, ntc_mw)


def fleet_names(data: ScenarioData) -> pl.DataFrame:
    return _fleets_of_plants(data)[0]


def _fleets_of_plants(data: ScenarioData) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Storages are no part of any."""
    plants = data.tables["plants"].with_row_index("position").filter(~pl.col("is_storage"))
    size_mw = (pl.col("capacity_mw") - pl.col("min_output_mw").clip(upper_bound=0)).clip(1e-9)
    plants = plants.with_columns(size_mw=size_mw).sort("zone", "technology", "position")
    fleets = plants.select("zone", "technology").unique(maintain_order=True).with_row_index("place")
    return fleets, plants.join(fleets, on=["zone", "technology"], maintain_order="left")


def _facts(data: ScenarioData, plants: pl.DataFrame, outage_followers: list[str]) -> pl.DataFrame:
    col = pl.col
    has_cost_series = col("plant").is_in(data.data.series_ids.get("marginal_costs", []))
    burns_fuel = col("fuel_per_mwh").is_not_null() & col("fuel_price").is_not_null() & ~col("variable")
    return plants.group_by("zone", "technology", maintain_order=True).agg(
        plants=pl.len(),
        variable=col("variable").any(),
        is_priced=~has_cost_series.any(),
        burns_fuel=(burns_fuel & ~has_cost_series).all(),
        fuel_use=((col("fuel_per_mwh") * col("size_mw")).sum() / col("size_mw").sum()).fill_null(0),
        has_outages=col("plant").is_in(outage_followers).all(),
        capacity_mw=col("capacity_mw").sum(),
        min_output_mw=col("min_output_mw").sum(),
        rated_mw=(col("capacity_mw") * col("availability")).sum(),
    )


def _in_steps(data: ScenarioData, plants: pl.DataFrame, facts: pl.DataFrame, steps: slice) -> dict[str, Floats]:
    system, position = data.system, plants["position"].to_numpy()
    fleet: Ints = plants["place"].to_numpy().astype(np.intp)
    series = data.series(steps.start, steps.stop, forecast=False)
    read = SeriesReader(data.data, data.steps[steps], False, {})
    size_mw = plants["size_mw"].to_numpy()

    def total(by_plant: Floats) -> Floats:
        return sum_by(by_plant, fleet, len(facts))

    def mean(by_plant: Floats) -> Floats:
        return ratio(total(by_plant * size_mw), total(size_mw[None]))

    fuel_use = plants["fuel_per_mwh"].fill_null(0).to_numpy()
    fuel_cost = _fuel_cost(data, plants, read) * facts["burns_fuel"].to_numpy()[fleet]
    other_cost = series.marginal_cost[:, position] - fuel_cost * fuel_use
    cost = mean(other_cost)
    own_rise = (plants["cost_slope"] * plants["capacity_mw"]).to_numpy()
    is_sized: Bools = (facts["technology"] == UNREPORTED).to_numpy()
    available_mw = np.where(facts["has_outages"], facts["rated_mw"], total(series.available_mw[:, position]))
    least_mw = total(
        np.where(series.must_run_mw > 0, np.maximum(series.min_mw, series.must_run_mw), series.min_mw)[:, position]
    )
    return {
        "available_mw": available_mw * ~is_sized,
        "least_mw": least_mw * ~is_sized,
        "heat_share": read("heat_profile", "fleet", facts["zone"], np.ones(len(facts))),
        "cycling": read("cycling_profile", "fleet", facts["zone"], np.zeros(len(facts))),
        "cost": cost + mean(own_rise[None]) / 2,
        # An even spread is this many standard deviations wide.
        "cost_range": np.sqrt(12 * mean((other_cost - cost[:, fleet]) ** 2)) + mean(own_rise[None]),
        "fuel_cost": mean(fuel_cost),
        "demand_mw": sum_by(series.demand_mw, system.nodes.zone, len(system.zones)),
        "ntc_mw": series.ntc_mw,
    }


def _fuel_cost(data: ScenarioData, plants: pl.DataFrame, read: SeriesReader) -> Floats:
    """(steps, plants), per MWh of fuel."""
    fuel = read("fuel_prices", "plant", plants["fuel"], plants["fuel_price"].fill_null(0).to_numpy())
    listed_co2 = np.array([data.tables["fuels"].filter(pl.col("fuel") == CO2)["price"].sum()])
    t_per_mwh_of_fuel = (plants["emissions_t_per_mwh"] * plants["efficiency"]).fill_null(0).to_numpy()
    return np.asarray(fuel + read("fuel_prices", CO2, [CO2], listed_co2) * t_per_mwh_of_fuel)

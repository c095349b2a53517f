"""Which parameters each fleet has, the bounds within which they stay plausible, and their table."""

from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from gridmart.solvers.fitting.search import Ranges
from gridmart.solvers.fitting.supply import Parameters
from gridmart.warehouse.history.fleets import UNREPORTED
from gridmart.warehouse.inputs.history_tables import PLANT_PARAMETERS

BEST_EFFICIENCY = 0.62
WIDEST_SPREAD = 0.75  # which keeps the first plant's efficiency below 1
# These burn nothing, and their fuel is only the index of their offers. Real plants keep a physical efficiency.
_ONLY_INDEXED = (UNREPORTED, "demand_response", "hydro_stored")
_ALSO_SUPPORTED = ("biomass", "waste")
_NEUTRAL = {"available_share": 1.0, "outage_weight": 1.0, "capacity_factor": 1.0}
_DECIMALS = {"markup": 1, "markup_spread": 1, "cycling_cost": 1, "unreported_mw": 0, "unreported_flexible_mw": 0}
_NAMES = [field.name for field in fields(Parameters)]


class Range(NamedTuple):
    low: float
    usual: float
    high: float


def parameter_ranges(facts: pl.DataFrame, peak_mw: dict[str, float], price_level: float) -> Ranges:
    own = [_of_fleet(fleet, peak_mw[fleet["zone"]], price_level) for fleet in facts.iter_rows(named=True)]
    table = [[each.get(name) or (_NEUTRAL.get(name, 0.0),) * 3 for each in own] for name in _NAMES]
    return Ranges(*(Parameters(*bound) for bound in np.array(table).transpose(2, 0, 1)))


def _of_fleet(fleet: dict[str, Any], peak_mw: float, level: float) -> dict[str, Range]:
    technology = fleet["technology"]
    if fleet["variable"]:
        is_weather = any(word in technology.lower() for word in ("wind", "solar", "pv"))
        ranges = {"capacity_factor": Range(0.3, 1, 2)} if is_weather and fleet["is_observed"] else {}
        # Support is paid for each MWh, so such plants offer below zero.
        if (is_weather or technology in _ALSO_SUPPORTED) and fleet["is_observed"] and fleet["is_priced"]:
            has_order = fleet["plants"] > 1
            ranges["markup"] = Range(-0.3 * level, -0.1 * level, 0) if has_order else Range(-0.1 * level, 0, 0)
            ranges["markup_spread"] = Range(0, 0.2 * level * has_order, 0.4 * level * has_order)
        return ranges
    is_unreported, has_order = technology == UNREPORTED, fleet["plants"] > 1
    least_mw, range_mw = fleet["min_output_mw"], fleet["capacity_mw"] - fleet["min_output_mw"]
    if peak_mw and not fleet["is_observed"]:
        as_given = {
            "fuel_use": fleet["fuel_use"],
            "unreported_mw": least_mw * is_unreported,
            "unreported_flexible_mw": range_mw * is_unreported,
        }
        return {name: Range(value, value, value) for name, value in as_given.items()}
    ranges = {}
    if fleet["is_priced"]:
        reach = 0.25 * level
        ranges["markup"] = Range(-reach, 0, reach)
        ranges["markup_spread"] = Range(0, 0.2 * reach * has_order, 3 * reach * has_order)
    if fleet["is_priced"] and fleet["cycling_deviation"] > 0 and technology != "demand_response":
        unit = level / fleet["cycling_deviation"]
        ranges["cycling_cost"] = Range(0, 0.08 * unit, 0.3 * unit)
    if fleet["burns_fuel"]:
        least, most = (0.75, 1.5) if technology in _ONLY_INDEXED else (0.9, 1.1)
        least_use = min(max(least * fleet["fuel_use"], 1 / BEST_EFFICIENCY), fleet["fuel_use"])
        ranges["fuel_use"] = Range(least_use, fleet["fuel_use"], most * fleet["fuel_use"])
        widest = min(WIDEST_SPREAD, max(1.995 - 2 / least_use, 0)) * has_order  # with room for rounding
        ranges["efficiency_spread"] = Range(0, 0.4 * widest, widest)
    if is_unreported and not peak_mw:
        # Such a fleet only trades, and begins where it neither buys nor sells at a usual price.
        balanced = level - fleet["mean_cost"]
        ranges["markup"] = Range(balanced - level / 2, balanced, balanced + level / 2)
        ranges["markup_spread"] = Range(0, level / 2, 2 * level)
        ranges["unreported_mw"] = Range(least_mw, least_mw / 2, max(least_mw, 0))
        ranges["unreported_flexible_mw"] = Range(0, range_mw / 2, range_mw)
    elif is_unreported:
        ranges["unreported_mw"] = Range(least_mw - 0.4 * peak_mw, least_mw, least_mw + 0.4 * peak_mw)
        ranges["unreported_flexible_mw"] = Range(0, range_mw, range_mw + 0.4 * peak_mw)
    elif not fleet["has_own_least"]:
        ranges["available_share"] = Range(0.2, 0.9, 1)
        if technology not in ("hydro_stored", "demand_response"):
            seen = fleet["most_must_run"]
            ranges["must_run_share"] = Range(0, 0.1, 0.9) if np.isnan(seen) else Range(0, 0.7 * seen, seen)
        if fleet["has_outages"]:
            ranges["outage_weight"] = Range(0.3, 1, 2)
    return ranges


def parameter_table(facts: pl.DataFrame, ranges: Ranges, found: Parameters) -> pl.DataFrame:
    """Rounded, and empty where nothing was fitted."""
    is_fitted = ranges.high.stacked() > ranges.low.stacked()
    is_fitted[-2:] = is_fitted[-2:].any(axis=0)  # the two sizes of unreported plants go together
    values = pl.DataFrame(dict(zip(_NAMES, np.where(is_fitted, found.stacked(), np.nan), strict=True))).fill_nan(None)
    is_water = pl.col("technology").str.starts_with("hydro")
    table = pl.concat([facts.select("zone", "technology"), values], how="horizontal").with_columns(
        efficiency=pl.when(~is_water).then(1 / pl.col("fuel_use")), water_value=pl.when(is_water).then("fuel_use")
    )
    numbers = [column.name for column in PLANT_PARAMETERS.columns if column.kind == "number"]
    rounded = [pl.col(name).round(_DECIMALS.get(name, 3)) + 0.0 for name in numbers]
    return table.select("zone", "technology", *rounded).filter(pl.any_horizontal(pl.col(numbers).is_not_null()))

"""Small grids with some features in their data, and scenarios that add others: two or three in all."""

import tomllib

import numpy as np
import polars as pl

from tests.helpers import random_case
from tests.rich import of

STEPS = 4
DESIGNS = {
    "uniform": 'market = "uniform"',
    "ntc": 'market = "ntc"',
    "grid_ntc": 'market = "ntc"\nntc = { source = "grid", trm = 2 }',
    "fbmc": 'market = "fbmc"',
    "nodal": 'market = "nodal"',
    "hybrid": 'market = "hybrid"\nhybrid.nodal_zones = ["Z0"]',
}
IN_SETTINGS = {
    "n1": 'grid.security = "n-1"',
    "curative": 'grid = { redispatch_security = "curative", emergency_factor = 1.3 }\n'
    "curative.technologies.thermal = 0.1",
    "losses": "grid = { losses = true, loss_tangents = 8 }",
    "margin": "grid.margin = 0.15",
    "elastic": "demand = { elasticity = -0.25, reference_price = 40 }",
    "linear_units": 'commitment.mode = "linear"',
    "whole_units": 'commitment = { mode = "integer", gap = 0, segments = 6 }',
    "reserves": "reserves = { up_share = 0.1, down_share = 0.05 }",
    "deliverable": "reserves = { up_share = 0.1, deliverable = true, shared = true }",
    "rolling": 'window_hours = 2\nhorizon = { mode = "rolling", look_ahead_hours = 1 }',
    "coarse": 'window_hours = 2\nhorizon = { mode = "coarse", coarse_hours = 2 }',
    "risk": "uncertainty = { risk = 0.05, sigma = 0.03 }",
    "cones": 'uncertainty = { risk = 0.05, sigma = 0.03, participation = "optimised" }',
    "samples": "uncertainty.samples = 3",
    "forecast": "forecast = true",
    "ranked": 'redispatch = { enabled = true, pricing = "ranked" }',
    "penalty": 'redispatch = { enabled = true, penalty = 15, curtailment = "increase" }\ncosts.curtailment = 5',
    "no_cooperation": 'redispatch = { enabled = true, cooperation = "none" }',
    "headroom": "plants.headroom = 0.1",
    "reduction": "reduction.split.Z0 = 2\nredispatch.enabled = true",
    "siting": "siting.enabled = true",
    "shortage": "changes.scale_demand = 2.6",
    "price_limits": "costs = { price_cap = 60, price_floor = -5 }",
    "long_term": "fbmc.long_term = true",
    "position_limits": "fbmc = { export_limits_mw.Z0 = 15, import_limits_mw.Z1 = 0 }",
    "hub_zone": 'fbmc.hub_zones = ["Z0"]',
    "region": 'fbmc = { region = ["Z0", "Z1"], min_ram = 0.5, gsk = "dispatch", base_case = "ntc" }',
}
_FLOW_BASED_ONLY = {"long_term", "region", "position_limits", "hub_zone"}
_UNCERTAIN = {"risk", "cones"}
# What cannot work together, each with words of its refusal.
REFUSED = [
    (_UNCERTAIN, {"uniform", "ntc", "grid_ntc", "hybrid"}, "needs a flow-based or nodal market"),
    (_UNCERTAIN, {"long_term"}, "cannot be combined with `fbmc.long_term`"),
    ({"cones"}, {"whole_units"}, "cannot be combined with `commitment.mode"),
    ({"samples"}, {"rolling"}, "cannot be combined with `horizon.mode"),
    ({"reduction"}, {"losses", "curative", "deliverable", "no_cooperation"}, "a reduced grid has no lines"),
    ({"reduction"}, {"line_outage"}, "a reduced grid is made once"),
]


def _with_plants(frames, **columns):
    frames["plants"] = frames["plants"].with_columns(**columns)


def _heat(frames):
    kinds = ["chp", "boiler", "power_to_heat", "storage"]
    places = {"plant": ["g5", None, None, None], "node": [None, None, "n3", None]}
    sizes = {"capacity_mw": [30, 90, 10, 10], "marginal_cost": [0, 45, 0, 0], "storage_mwh": [0, 0, 0, 40]}
    frames["heat_units"] = pl.DataFrame(
        {"unit": kinds, "kind": kinds, "heat_area": "town", "power_per_heat": 0.8} | places | sizes
    )
    frames["heat_demand"] = frames["demand"].select("time", town=pl.col("n0") / 2)


def _shifter(frames):
    frames["lines"] = frames["lines"].with_columns(
        shift_max_deg=pl.col("shift_deg") * 2, shift_min_deg=-pl.col("shift_deg")
    )


def _link_series(frames):
    times = frames["demand"].select("time")
    series = {"ratings": [1, 0.4, 0, 2], "reverse_ratings": [0.2, 1, 1, 0], "costs": [0.5, 3, 0, 1]}
    for name, values in (series | {"efficiencies": [1, 0.9, 0.95, 0.8]}).items():
        frames[f"link_{name}"] = times.with_columns(dc=pl.Series(values, dtype=pl.Float64))


def _store(frames):
    times = frames["demand"].select("time")
    _with_plants(frames, charge_cost=of("pump", 0.7), level_cost=of("pump", 0.05), spill_cost=of("pump", 2))
    frames["inflow"] = times.with_columns(pump=pl.Series([0.0, 150, 0, 0]))
    frames["min_levels"] = times.with_columns(pump=pl.Series([0.3, 0.1, 0.45, 0]))
    frames["max_levels"] = times.with_columns(pump=pl.Series([1.0, 0.7, 0.9, 1]))


# Storage, a phase shift and half-hours are arguments of the case itself.
IN_DATA = {
    "storage": lambda frames: None,
    "half_hours": lambda frames: None,
    "shifter": _shifter,
    "heat": _heat,
    "link_series": _link_series,
    "store": _store,
    "ramps": lambda frames: _with_plants(frames, ramp_up_mw_per_h=of("g2", 20), ramp_down_mw_per_h=of("g3", 15)),
    "energy": lambda frames: _with_plants(frames, full_load_hours=of("g4", 1500), min_energy_mwh=of("g5", 60)),
    "slopes": lambda frames: _with_plants(frames, cost_slope=pl.coalesce(of("g0", 0.1), of("g3", 0.2))),
    "set_point": lambda frames: _with_plants(frames, set_point_mw=of("g6", 35)),
    "kinks": lambda frames: frames.update(
        cost_steps=pl.DataFrame({"plant": ["g1", "g2"], "from_mw": 70, "marginal_cost": 95})
    ),
    "lossy_link": lambda frames: frames.update(links=frames["links"].with_columns(efficiency=0.95, marginal_cost=1)),
    "link_ramps": lambda frames: frames.update(
        links=frames["links"].with_columns(ramp_up_mw_per_h=6, ramp_down_mw_per_h=9, marginal_cost=0.5)
    ),
    "line_outage": lambda frames: frames.update(
        line_outages=pl.DataFrame({"line": ["l1", "l9"], "start": "2024-01-01T00:00", "end": "2024-01-01T02:00"})
    ),
    "joint_ntc": lambda frames: frames.update(
        joint_ntc=pl.DataFrame({"name": "out", "from_zone": "Z0", "to_zone": ["Z1", "Z2"], "capacity_mw": 40})
    ),
}


def drawn_grid(seed, features=None):
    """Its features and frames. The rest of its data does nothing unless a setting asks for it."""
    rng = np.random.default_rng(seed)
    features = features or set(map(str, rng.choice(list(IN_DATA), rng.integers(3), replace=False)))
    has = {"storage": bool(features & {"storage", "store"}), "shifter": "shifter" in features}
    frames = random_case(seed, nodes=9, steps=STEPS, zones=3, minutes=30 if "half_hours" in features else 60, **has)
    _with_plants(frames, min_output_mw=of("g1", 50), min_up_hours=of("g1", 2), start_cost=of("g1", 200))
    frames["availability_forecast"] = frames["availability"].with_columns(pl.exclude("time") * 0.85)
    frames["long_term_allocations"] = pl.DataFrame(
        {"from_zone": ["Z0", "Z1"], "to_zone": ["Z1", "Z0"], "capacity_mw": 90}
    )
    frames["candidates"] = pl.DataFrame(
        {"candidate": ["new"], "zone": "Z1", "cost_per_mw_year": 2e5, "max_mw": 30, "marginal_cost": 5}
    )
    for name in sorted(features):
        IN_DATA[name](frames)
    return features, frames


def _merged(parts):
    """None if two parts give one key different values."""
    keys = {}
    for part in map(tomllib.loads, parts):
        for name, value in part.items():
            if not isinstance(value, dict):
                keys[name] = value
            elif any(keys.setdefault(name, {}).setdefault(key, each) != each for key, each in value.items()):
                return None
    return keys


def drawn_scenario(rng, in_data):
    """Its design and features, and its keys."""
    while True:
        chosen = set(map(str, rng.choice(list(IN_SETTINGS), max(rng.integers(2, 4) - len(in_data), 1), replace=False)))
        design = "fbmc" if chosen & _FLOW_BASED_ONLY else str(rng.choice(list(DESIGNS)))
        if (keys := _merged([DESIGNS[design], *(IN_SETTINGS[name] for name in sorted(chosen))])) is not None:
            return {design, *chosen, *in_data}, {"ntc": {"source": "fixed", "capacity_mw": 40}} | keys


def refusals(features):
    found = [words for one, other, words in REFUSED if features & one and features & other]
    if features & _UNCERTAIN and {"deliverable", "nodal"} <= features:
        found.append("`reserves.deliverable` cannot be combined")
    return found

"""One small case with every kind of plant, and a study that uses every kind of result."""

import tomllib

import polars as pl

from tests.helpers import curative_case, random_case
from tests.islands import random_islands

SCENARIOS = """
[defaults]
costs.curtailment = 5
zones.groups.west = ["Z0", "Z1"]
ntc = { source = "fixed", capacity_mw = 30 }

[scenario]
nodal = { market = "nodal", grid.report_n1 = true }
uniform = { market = "uniform", redispatch.penalty = 20, plants.headroom = 0.05 }
ranked = { market = "ntc", costs.exchange = 1, redispatch = { pricing = "ranked", cooperation = "none" } }
fbmc = { market = "fbmc", fbmc = { decompose = true, export_limits_mw.Z2 = 900 }, changes.remove_links = ["dc"] }
hybrid = { market = "hybrid", hybrid.nodal_zones = ["Z0"] }
n1 = { market = "nodal", grid.security = "n-1" }
losses = { market = "nodal", grid.losses = true }
risk = { market = "nodal", uncertainty = { risk = 0.05, participation = "optimised" } }
elastic = { market = "ntc", ntc.source = "grid", ntc.trm = 1, demand = { elasticity = -0.25, reference_price = 40 } }

[scenario.sampled]
market = "fbmc"
uncertainty = { risk = 0.05, samples = 60, response = true }
horizon.mode = "coarse"
window_hours = 2

[scenario.units]
market = "fbmc"
commitment.mode = "integer"
reserves = { up_share = 0.1, down_share = 0.05 }
demand = { elasticity = -0.25, reference_price = 40 }
window_hours = 2
horizon = { mode = "rolling", look_ahead_hours = 1 }
"""


def of(plant, value):
    return pl.when(pl.col("plant") == plant).then(value)


def rich_study():
    frames = random_case(14, steps=4, zones=3, storage=True, shifter=True)
    frames["plants"] = frames["plants"].with_columns(
        min_output_mw=of("g1", 60),
        min_up_hours=of("g1", 2),
        start_cost=of("g1", 300),
        fixed_cost=of("g1", 50),
        marginal_cost=of("g1", 15).otherwise("marginal_cost"),
        ramp_up_mw_per_h=of("g2", 30),
        full_load_hours=of("g4", 1000),
        emissions_t_per_mwh=pl.when(pl.col("technology") == "thermal").then(0.5),
    )
    frames["cost_steps"] = pl.DataFrame({"plant": ["g1"], "from_mw": [80], "marginal_cost": [33]})
    frames["joint_ntc"] = pl.DataFrame({"name": "out", "from_zone": "Z0", "to_zone": ["Z1", "Z2"], "capacity_mw": 40})
    frames["heat_units"] = pl.DataFrame(
        {
            "unit": ["chp", "boiler", "pump", "tank"],
            "heat_area": "town",
            "kind": ["chp", "boiler", "power_to_heat", "storage"],
            "capacity_mw": [30, 90, 10, 10],
            "marginal_cost": [0, 45, 0, 0],
            "plant": ["g5", None, None, None],
            "node": [None, None, "n3", None],
            "power_per_heat": 0.8,
            "storage_mwh": [0, 0, 0, 40],
        }
    )
    frames["heat_demand"] = frames["demand"].select("time", town=pl.col("n0") / 2)
    return tomllib.loads(SCENARIOS) | {"dataset": {"path": frames}}


ISLAND_SCENARIOS = """
[study]
name = "islands"

[defaults]
ntc = { source = "fixed", capacity_mw = 30 }

[scenario]
long_term = { market = "fbmc", fbmc = { long_term = true, store = "all" }, redispatch.monitored_zones = ["Z0"] }
few_hubs = { market = "fbmc", fbmc.cne_threshold = 0, changes.remove_links = ["n1=n7", "m2=n7"] }
n1_ntc = { market = "ntc", ntc = { source = "grid", trm = 1, min_ram = "none" }, grid.security = "n-1" }
linear = { market = "nodal", commitment.mode = "linear", reserves = { up_share = 0.9, down_share = 0.9 } }
sampled = { market = "uniform", uncertainty.samples = 3, changes.remove_links = ["m2=n7"] }
whole = { market = "nodal", commitment.mode = "integer", changes.scale_demand = 0.3 }
"""


def island_study():
    """What the other study lacks: islands, bridges, outages of groups and of units, inflow, lost load and dumping."""
    frames = random_islands(0, steps=4)
    frames["lines"] = frames["lines"].with_columns(
        emergency_capacity_mw=pl.col("capacity_mw") * 1.1, circuits=1 + (pl.col("line") == "l2")
    )
    units = pl.when(pl.col("plant").is_in(["g3", "g6"]))
    frames["plants"] = frames["plants"].with_columns(
        min_output_mw=pl.coalesce(units.then(40), of("g lone", 60)),
        variable=of("g3", False),
        **dict.fromkeys(("min_up_hours", "min_down_hours", "start_cost", "stop_cost"), units.then(2)),
        on_hours_before=pl.coalesce(of("g3", 5), of("g6", -5)),
        chp_share=of("g5", 0.2),
        ramp_down_mw_per_h=of("g7", 5),
        standing_loss=of("pump", 0.01),
    )
    times = frames["demand"].select("time")
    frames["marginal_costs"] = times.with_columns(
        g3=-9, g6=pl.Series([-9, -9, 500, 500]), g7=pl.Series([-99, 50, 50, 50])
    )
    frames["cost_steps"] = pl.DataFrame({"plant": "g1", "from_mw": [20, 40], "marginal_cost": [100, 110]})
    frames["availability"] = frames["availability"].with_columns(g3=pl.Series([1.0, 0, 1, 1]))
    frames["inflow"] = times.with_columns(pump=pl.Series([200.0, 0, 0, 0]))
    frames["contingencies"] = pl.DataFrame({"contingency": "tower", "line": ["l9", "l10"]})
    frames["long_term_allocations"] = pl.DataFrame(
        {"from_zone": ["Z0", "Z1", "Z2"], "to_zone": ["Z1", "Z2", "Z0"], "capacity_mw": 150}
    )
    frames["line_outages"] = pl.DataFrame({"line": ["l2"], "start": "2024-01-01T00:00", "end": "2024-01-01T04:00"})
    return tomllib.loads(ISLAND_SCENARIOS) | {"dataset": {"path": frames, "name": "islands"}}


def scheduled_study():
    """Set points, energy limits, limits on starts, stops and levels, and series of a link, each of them binding."""
    unit = {"capacity_mw": 100, "marginal_cost": 1, "committable": True, "trips": False}
    ramps = {"ramp_up_mw_per_h": 15, "ramp_down_mw_per_h": 15}
    plants = [
        {"plant": "dear", "node": "b", "capacity_mw": 900, "marginal_cost": 50},
        {"plant": "far", "node": "a", "capacity_mw": 900, "marginal_cost": 20},
        {
            "plant": "unit",
            **unit,
            **ramps,
            "on_hours_before": -9,
            "start_max_mw": 30,
            "stop_max_mw": 25,
            "min_output_mw": 5,
        },
        {
            "plant": "peaker",
            **unit,
            **ramps,
            "on_hours_before": -9,
            "start_min_mw": 10,
            "stop_min_mw": 10,
            "start_cost": 9,
            "fixed_cost": 500,
        },
        {"plant": "slow", "capacity_mw": 100, "marginal_cost": 2, **ramps, "initial_output_mw": 5},
        {"plant": "capped", "capacity_mw": 100, "marginal_cost": 3, "max_energy_mwh": 60},
        {"plant": "obliged", "capacity_mw": 100, "marginal_cost": 90, "min_energy_mwh": 40},
        {"plant": "fixed", "capacity_mw": 100, "marginal_cost": 4, "set_point_mw": 12},
        {"plant": "store", "capacity_mw": 20, "marginal_cost": 0, "storage_mwh": 50, "charge_mw": 20},
        {"plant": "lake", "capacity_mw": 5, "marginal_cost": 0, "storage_mwh": 40, "level_cost": 0.1, "spill_cost": 2},
    ]
    times = pl.DataFrame({"time": [f"2024-01-01 0{hour}:00" for hour in range(4)]})
    slow = {"from_node": "a", "to_node": "b", "capacity_mw": 50, "ramp_up_mw_per_h": 10, "ramp_down_mw_per_h": 8}
    link = {"from_node": "a", "to_node": "b", "capacity_mw": 90, "efficiency": 0.9, "reverse_efficiency": 0.8}
    frames = {
        "nodes": pl.DataFrame({"node": ["a", "b"], "zone": ["A", "B"], "demand_mw": [30, 600]}),
        "lines": pl.DataFrame(
            {"line": ["ab"], "from_node": "a", "to_node": "b", "reactance_pu": 0.1, "capacity_mw": 40}
        ),
        "links": pl.DataFrame([{"link": "dc", **link, "marginal_cost": 2, "fixed_cost": 3}, {"link": "slow", **slow}]),
        "plants": pl.DataFrame(
            [{"node": "b", "variable": False} | plant for plant in plants], infer_schema_length=None
        ),
        "steps": times.with_columns(duration_hours=1, energy_hours=pl.Series([1, 2, 3, 1])),
        "availability": times.with_columns(unit=pl.Series([1.0, 1, 1, 0])),
        "marginal_costs": times.with_columns(peaker=pl.Series([99.0, -999, 99, 9999])),
        "set_points": times.with_columns(store=pl.Series([-10.0, None, None, None])),
        "level_set_points": times.with_columns(store=pl.Series([None, 20.0, None, None])),
        "link_set_points": times.with_columns(
            dc=pl.Series([-8.0, None, None, None]), slow=pl.Series([0.0, None, None, 0])
        ),
        "link_ratings": times.with_columns(dc=pl.Series([1.0, 0.5, 1, 1])),
        "link_efficiencies": times.with_columns(dc=pl.Series([0.8, 0.9, 0.95, 0.9])),
        "inflow": times.with_columns(lake=pl.Series([0.0, 90, 0, 0])),
        "min_levels": times.with_columns(lake=pl.Series([0.45, 0, 0, 0])),
        "max_levels": times.with_columns(lake=pl.Series([1.0, 0.9, 1, 1])),
    }
    scenarios = {"scheduled": {"market": "nodal", "commitment": {"mode": "integer"}, "reserves": {"enabled": False}}}
    return {"study": {"name": "scheduled"}, "scenario": scenarios, "dataset": {"path": frames, "name": "scheduled"}}


OPERATOR_SCENARIOS = """
[study]
name = "operator"

[scenario.given]
market = "given"
reduction.split = { Z0 = 2 }

[scenario.curative]
market = "fbmc"
fbmc = { base_case_margin = 0.2, base_case_cne_margin = 0.3, outages = "none", gsk = "online" }
grid = { redispatch_security = "curative", emergency_factor = 1.35 }
curative = { technologies.thermal = 0.04, phase_shifters.l1 = 1.5 }

[scenario.sited]
market = "nodal"
siting.enabled = true
grid.security = "n-1"
uncertainty = { risk = 0.05, sigma = 0.03 }

[scenario.loops]
market = "uniform"
horizon.mode = "rolling"
redispatch = { window_hours = 1, storage = true }
reserves = { up_share = 0.3, down_share = 0.1, deliverable = true, shared = true }
"""


def operator_study():
    """A given dispatch, a reduced grid, curative actions, siting, errors on a link, and reserve on the lines."""
    frames = curative_case(1, storage=True)

    def more(table, **columns):
        frames[table] = pl.concat([frames[table], pl.DataFrame(columns)], how="diagonal_relaxed")

    more("nodes", node=["sea"], zone="Z0")
    more("links", link=["export"], from_node="sea", to_node="n3", capacity_mw=20, dispatch_mw=15)
    more("plants", plant=["farm"], node="sea", capacity_mw=50, marginal_cost=0, technology="wind", profile="wind0")
    frames["plants"] = frames["plants"].with_columns(
        dispatch_mw=pl.coalesce(of("farm", 15), of("pump", -5), of("g0", 250), pl.lit(40)),
        reserve_mw=pl.when(pl.col("node") < "n4").then(100).otherwise(5),
    )
    frames["candidates"] = pl.DataFrame(
        {"candidate": ["new"], "zone": "Z1", "cost_per_mw_year": 2e5, "max_mw": 30, "marginal_cost": 5}
    )
    return tomllib.loads(OPERATOR_SCENARIOS) | {"dataset": {"path": frames, "name": "operator"}}

"""Equal optima: by hand, and the property that a small change of the data makes a small change of the result."""

from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
import pytest

from gridmart.solvers.algebra.backends import face, ties
from tests.helpers import case, market, near, one_node, random_case, read, solve, two_nodes

SHARED = """redispatch = { penalty = 30, storage = true }
ntc = { source = "fixed", capacity_mw = 60 }
"""
DESIGNS = {
    "uniform": 'market = "uniform"\n' + SHARED,
    "ntc": 'market = "ntc"\n' + SHARED,
    "nodal": 'market = "nodal"\ngrid.security = "n-1"\n' + SHARED,
    "hybrid": 'market = "hybrid"\nhybrid.nodal_zones = ["Z0"]\n' + SHARED,
    "fbmc": 'market = "fbmc"\nfbmc.gsk = "dispatch"\n' + SHARED,
    "fbmc on an ntc base case": 'market = "fbmc"\nfbmc = { base_case = "ntc", region = ["Z0", "Z1"] }\n' + SHARED,
    "ntcs from the grid": 'market = "ntc"\nntc = { source = "grid", trm = 5 }\nredispatch.pricing = "ranked"\n',
    "rolling": 'market = "fbmc"\nwindow_hours = 3\nhorizon = { mode = "rolling", look_ahead_hours = 2 }\n' + SHARED,
    "elastic": 'market = "fbmc"\ndemand = { elasticity = -0.25, reference_price = 40 }\n' + SHARED,
    "linear units": 'market = "ntc"\ncommitment.mode = "linear"\nreserves.up_share = 0.1\n' + SHARED,
}
KILOWATT = {
    "plant": "marginal_cost = 20",
    "battery": "marginal_cost = 0, charge_mw = 0.001, storage_mwh = 0.002, efficiency = 0.93",
}


@cache
def tied_grid(seed):
    """Few different costs, alike storages at several nodes, a phase shifter and a link: ties everywhere."""
    rng, frames = np.random.default_rng(seed), random_case(seed, nodes=9, steps=6, zones=3, shifter=True)
    is_thermal = pl.col("technology") == "thermal"
    plants = frames["plants"].with_columns(
        marginal_cost=pl.when(is_thermal).then(pl.Series(rng.choice([20.0, 40.0, 70.0], 11))).otherwise(0.0),
        min_output_mw=pl.when(pl.col("plant").is_in(["g1", "g5"])).then(30.0),
        committable=pl.col("plant").is_in(["g1", "g5"]),
    )
    sizes = rng.choice([20.0, 40.0], 4)
    storages = pl.DataFrame(
        {"plant": list("abcd"), "node": [f"n{at}" for at in rng.choice(9, 4)], "technology": "pump"}
    ).with_columns(capacity_mw=sizes, charge_mw=sizes, storage_mwh=3 * sizes, efficiency=0.8, marginal_cost=1.0)
    frames["plants"] = pl.concat([plants, storages], how="diagonal")
    frames["lines"] = frames["lines"].with_columns(shift_min_deg=-pl.col("shift_deg"), shift_max_deg="shift_deg")
    return read(frames)


def outcome(data, keys):
    """Each stage's objective, the output of the case's own plants, and the flows in the order of the lines' names."""
    by_name, stages = np.argsort(data.tables["lines"]["line"].to_numpy()), solve(data, keys).values()
    assert not [note for stage in stages for note in stage.notes if note == ties.UNSETTLED]
    plants = len(data.tables["plants"])
    return [
        (stage.objective, np.hstack([stage.output[:, :plants], stage.flow[:, by_name], stage.link_flows.flow_mw]))
        for stage in stages
    ]


def assert_alike(one, other, money, power_mw):
    for (cost, schedule_mw), (other_cost, other_mw) in zip(one, other, strict=True):
        assert cost == pytest.approx(other_cost, abs=money)
        assert schedule_mw == pytest.approx(other_mw, abs=power_mw)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("design", DESIGNS)
def test_neither_a_kilowatt_nor_the_order_of_the_grid_nor_the_solver_moves_the_result(design, seed):
    data, keys, rng = tied_grid(seed), DESIGNS[design], np.random.default_rng(seed)
    plain = outcome(data, keys)
    for kind, columns in KILOWATT.items():
        new = f'{{ plant = "{kind}", node = "n{rng.integers(9)}", capacity_mw = 0.001, {columns} }}'
        # In six hours, a kilowatt in place of lost load would save 18.
        assert_alike(plain, outcome(data, f"{keys}changes.add_plants = [{new}]"), money=20, power_mw=0.2)
    shuffled = {name: data.tables[name].sample(fraction=1, shuffle=True, seed=seed) for name in ("nodes", "lines")}
    assert_alike(plain, outcome(replace(data, tables=data.tables | shuffled), keys), money=0.01, power_mw=1e-3)
    for solver in ("clarabel",) if design == "elastic" else ("highs", "clarabel"):
        assert_alike(plain, outcome(data, f'{keys}solver = "cvxpy:{solver}"'), money=1, power_mw=0.01)


def test_like_storages_share_pro_rata_and_spread_over_hours_of_one_price():
    plants = """plant,node,capacity_mw,marginal_cost,charge_mw,storage_mwh,efficiency
        cheap,n,500,10,,,\ndear,n,500,50,,,\nsmall,n,50,0,50,400,0.8\nlarge,n,150,0,150,1200,0.8"""
    result = market(one_node(plants.replace("        ", ""), [400, 400, 700, 800]), 'market = "uniform"')
    # 200 MWh are left of the cheap plant, and give 160. The least of (x^2 + y^2) / 200 for the storages, plus
    # ((200 - x)^2 + (300 - y)^2) / 500 for the dear plant, has y - x = 200 / 7.
    given_mw = np.array([0, 0, 80 - 100 / 7, 80 + 100 / 7])
    assert result.storage.charge_mw == near([[25, 75], [25, 75], [0, 0], [0, 0]])
    assert result.output[:, 2:] == near(np.outer(given_mw, [0.25, 0.75]))


def test_equal_offers_keep_their_order_in_a_zone_and_share_pro_rata_across_nodes():
    data = read(two_nodes([30], plants="plant,node,capacity_mw,marginal_cost\nfirst,a,100,10\nlast,b,200,10"))
    assert market(data, 'market = "uniform"').output == near([[0, 30]])
    assert market(data, 'market = "nodal"').output == near([[10, 20]])


def test_trade_takes_the_shortest_ways_alike():
    ring = "line,from_node,to_node,reactance_pu,capacity_mw\n" + "\n".join(
        f"{a}{b},{a},{b},0.1,99" for a, b in ("ab", "bd", "ac", "cd", "bc")
    )
    data = case(
        nodes="node,zone,demand_mw\na,A,0\nb,B,0\nc,C,0\nd,D,90",
        lines=ring,
        plants="plant,node,capacity_mw,marginal_cost\nonly,a,100,10",
        ntc="from_zone,to_zone,capacity_mw\nA,B,100\nB,D,100\nA,C,100\nC,D,100\nD,A,100\nB,C,100",
    )
    trade = market(data, 'market = "ntc"').exchanges
    used = {
        start + end: mw for start, end, mw in zip(trade.from_zone, trade.to_zone, trade.exchange_mw, strict=True) if mw
    }
    assert used == pytest.approx({"AB": 45, "BD": 45, "AC": 45, "CD": 45})


@pytest.mark.parametrize("keys", ['market = "nodal"', 'market = "fbmc"\nfbmc = { frm = 0, outages = "none" }'])
def test_equal_circuits_share_their_shadow_price(keys):
    result = market(
        two_nodes([150], lines="line,from_node,to_node,reactance_pu,capacity_mw\nx,a,b,0.1,30\ny,b,a,0.1,30"), keys
    )
    prices = (result.binding_limits if "nodal" in keys else result.cnecs).shadow_price
    assert prices[prices > 0] == near([40, 40])  # each carries half of a MW that saves 40


def test_a_tie_that_rounding_keeps_open_leaves_an_optimum_and_a_warning(monkeypatch):
    def fail(*_):
        raise FloatingPointError

    monkeypatch.setattr(ties, "nearest", fail)
    result = market(two_nodes(), 'market = "nodal"')
    assert result.objective == pytest.approx(2600) and result.notes == [ties.UNSETTLED]


def test_a_preference_that_scaling_spoils_is_applied_unscaled(monkeypatch):
    class SpoiltByScaling(face.LiveModel):
        def run(self):
            is_scaled = self.highs.getOptionValue("simplex_scale_strategy")[1] != 0
            return face.Status.kUnknown if is_scaled else super().run()

    monkeypatch.setattr(face, "LiveModel", SpoiltByScaling)
    data = read(two_nodes([30], plants="plant,node,capacity_mw,marginal_cost\nfirst,a,100,10\nlast,b,200,10"))
    result = market(data, 'market = "uniform"')
    assert result.output == near([[0, 30]]) and not result.notes

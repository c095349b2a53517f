"""What must hold on any grid, tried on seeded random ones."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from scipy.optimize import linprog

from gridmart.solvers.markets.nodal import nodal_market
from gridmart.solvers.system.window import Window
from tests.helpers import flows_without, market, near, random_case, read, scenario, solve

MARKETS = {
    "uniform": 'market = "uniform"',
    "ntc": 'market = "ntc"\nntc = { source = "fixed", capacity_mw = 40 }',
    "fbmc": 'market = "fbmc"',
    "hybrid": 'market = "hybrid"\nhybrid.nodal_zones = ["Z0"]\nntc = { source = "fixed", capacity_mw = 40 }',
    "nodal": 'market = "nodal"\ngrid.security = "n-1"',
}


@pytest.mark.parametrize(("seed", "keys"), [(0, ""), (1, 'grid.security = "n-1"'), (2, 'solver = "cvxpy:CLARABEL"')])
def test_a_price_is_the_cost_of_a_little_more_demand(seed, keys):
    found = scenario(random_case(seed, storage=True, shifter=True), f'market = "nodal"\n{keys}')
    window = Window(found.system, found.settings, found.series(0, 3, False))
    result = nodal_market(window)
    assert np.ptp(result.balances.price, axis=1).max() > 5
    for step, node in zip([0, 1, 2] * 2, range(6), strict=True):
        demand = window.series.demand_mw.copy()
        demand[step, node] += 0.01
        more = nodal_market(replace(window, series=replace(window.series, demand_mw=demand)))
        rise = more.solves.objective.sum() - result.solves.objective.sum()
        assert rise / 0.01 == pytest.approx(result.balances.price[step, node], abs=0.01)


@pytest.mark.parametrize("seed", range(2))
def test_redispatch_after_a_nodal_market_moves_nothing(seed):
    data = read(random_case(seed, storage=True, shifter=True))
    for keys in ("", "redispatch.penalty = 30", 'redispatch.pricing = "ranked"', 'grid.security = "n-1"'):
        stages = solve(data, f'market = "nodal"\nredispatch.enabled = true\n{keys}')
        assert stages["redispatch"].output == near(stages["market"].output)


@pytest.mark.parametrize("keys", [MARKETS["nodal"], MARKETS["fbmc"]])
def test_prices_do_not_depend_on_the_length_of_a_step(keys):
    by_minutes = {minutes: market(random_case(4, minutes=minutes), keys) for minutes in (15, 60, 180)}
    for minutes, result in by_minutes.items():
        assert result.price == near(by_minutes[60].price)
        assert result.objective == pytest.approx(by_minutes[60].objective * minutes / 60)


def test_quarter_hours_with_storage_cost_what_their_hours_do():
    hours = random_case(6, storage=True)
    quarters = pl.datetime_range(hours["demand"]["time"][0], pl.datetime(2024, 1, 1, 2, 45), "15m", eager=True)
    finer = {
        name: hours[name].select(pl.all().gather(np.repeat(range(3), 4))).with_columns(time=quarters)
        for name in ("demand", "availability")
    }
    coarse, fine = (market(frames, 'market = "nodal"') for frames in (hours, hours | finer))
    assert fine.objective == pytest.approx(coarse.objective)
    assert fine.price[::4] == near(coarse.price, abs=1e-3)


@pytest.mark.parametrize("name", MARKETS)
def test_highs_and_cvxpy_agree_at_every_stage(name):
    data = read(random_case(7, zones=3, storage=True, shifter=True))
    keys = f"{MARKETS[name]}\nredispatch.penalty = 10\ncosts.curtailment = 5\n"
    ours = solve(data, keys)
    for solver in ("CLARABEL", "HIGHS"):
        for stage, result in solve(data, keys + f'solver = "cvxpy:{solver}"').items():
            assert result.objective == pytest.approx(ours[stage].objective, rel=1e-6), (solver, stage)


@pytest.mark.parametrize("name", MARKETS)
def test_quadratic_optima_equal_an_interior_point_solvers_and_list_only_limits_that_bind(name):
    frames = random_case(11, zones=3, storage=True, shifter=True)
    frames["plants"] = frames["plants"].with_columns(cost_slope=0.1 * (pl.int_range(pl.len()) % 3 == 0))
    data = read(frames)
    keys = f"{MARKETS[name]}\ndemand = {{ elasticity = -0.25, reference_price = 40 }}\nredispatch.penalty = 10\n"
    ours, theirs = solve(data, keys), solve(data, keys + 'solver = "cvxpy:CLARABEL"')
    for stage in ours:
        assert ours[stage].objective == pytest.approx(theirs[stage].objective, rel=1e-8), stage
        assert ours[stage].balances.bid_mw == near(theirs[stage].balances.bid_mw), stage
    for limits in (ours[stage].binding_limits, theirs[stage].binding_limits):
        assert len(limits.at) and abs(limits.flow_mw) == near(limits.limit_mw)


@pytest.mark.parametrize("seed", range(3))
def test_lazy_n1_equals_a_model_with_every_outage_written_down(seed):
    frames = random_case(seed, steps=1, shifter=True)
    del frames["links"]
    frames["lines"] = frames["lines"].with_columns(
        emergency_capacity_mw=pl.col("capacity_mw") * 1.1, circuits=1 + (pl.int_range(pl.len()) % 4 == 0)
    )
    frames["contingencies"] = pl.DataFrame({"contingency": ["tower"] * 2, "line": ["l9", "l10"]})
    found = scenario(frames, MARKETS["nodal"])
    system, series, lines = found.system, found.series(0, 1, False), found.system.lines
    at_node, demand = np.eye(8)[system.plants.node], series.demand_mw[0]
    states = [
        np.ones(len(lines.id)),
        *(1 - np.eye(len(lines.id)) / lines.circuits),
        1.0 - np.isin(lines.id, ["l9", "l10"]),
    ]
    rows, limits = [], []
    for index, left in enumerate(states):
        base = flows_without(system, -demand, left)
        effect = np.array([flows_without(system, unit - demand, left) - base for unit in at_node]).T
        rating = (lines.emergency_capacity_mw if index else lines.capacity_mw) * left
        rows += [effect, -effect]
        limits += [rating - base, rating + base]
    bounds = [(0, mw) for mw in series.available_mw[0]]
    whole = linprog(
        series.marginal_cost[0], np.vstack(rows), np.concatenate(limits), np.ones((1, 10)), [demand.sum()], bounds
    )
    result = market(found, "")
    assert result.objective == pytest.approx(whole.fun)
    assert any(result.binding_limits.outage)


def test_security_can_be_set_for_each_stage_alone():
    data = read(random_case(1))
    plain, secure = (market(data, f'market = "nodal"\ngrid.security = "{level}"').objective for level in ("n-0", "n-1"))
    assert secure > plain + 1
    for key, expected in (("base_case", (secure, plain)), ("redispatch", (plain, secure))):
        stages = solve(data, f'market = "fbmc"\ngrid.{key}_security = "n-1"')
        assert (stages["base_case"].objective, stages["redispatch"].objective) == pytest.approx(expected)
    assert len(stages["market"].n1_overloads.at) and stages["redispatch"].results[0].n1_overloads is None

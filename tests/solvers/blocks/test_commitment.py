"""Unit commitment against enumeration, and rolling windows against one long solve."""

from itertools import groupby, product

import numpy as np
import pytest

from gridmart.errors import RunError
from gridmart.solvers.algebra.backends.integer import IntegerSolver
from gridmart.solvers.algebra.backends.live import LiveModel, Status
from gridmart.solvers.system.window import Hook
from tests.helpers import hourly, market, near, one_node, read, solve, two_nodes

HEADER = "plant,node,capacity_mw,marginal_cost,min_output_mw,fixed_cost,start_cost,"
HEADER += "min_up_hours,min_down_hours,on_hours_before"
UNITS = [(100, 10, 50, 200, 900, 3, 2, -5), (80, 25, 20, 100, 150, 2, 2, 1)]
PLANTS = "\n".join(
    [HEADER, *(f"u{n},n,{','.join(map(str, unit))}" for n, unit in enumerate(UNITS)), "peak,n,300,120,,,,,,"]
)
INTEGER = 'market = "uniform"\ncommitment = { mode = "integer", gap = 0 }\n'


def enumerated_cost(demand):
    def schedules(unit):
        *_, start, up, down, before = unit
        for states in product((0, 1), repeat=len(demand)):
            history = [int(before > 0)] * abs(before) + list(states)
            runs = [(state, len(list(run))) for state, run in groupby(history)]
            if all(length >= (up if state else down) for state, length in runs[:-1]):
                yield states, start * sum(state for state, _ in runs[1:])

    def hour_cost(load, states):
        on = [unit for unit, state in zip(UNITS, states, strict=True) if state]
        cost, left = sum(unit[1] * unit[2] + unit[3] for unit in on), load - sum(unit[2] for unit in on)
        for capacity, price, least, *_ in on:
            more = min(max(left, 0), capacity - least)
            cost, left = cost + more * price, left - more
        return cost + max(120 * left, -3000 * left)

    return min(
        first[1] + second[1] + sum(map(hour_cost, demand, zip(first[0], second[0], strict=True)))
        for first, second in product(*map(schedules, UNITS))
    )


@pytest.mark.parametrize("seed", range(3))
def test_the_milp_finds_the_best_of_all_schedules(seed):
    demand = np.random.default_rng(seed).integers(20, 190, 6)
    data = read(one_node(PLANTS, demand))
    result, best = market(data, INTEGER), enumerated_cost(demand)
    assert result.objective == pytest.approx(best) and result.solves.mip_gap.max() < 1e-9
    assert market(data, INTEGER + 'solver = "cvxpy:HIGHS"').objective == pytest.approx(best)
    assert market(data, INTEGER.replace("integer", "linear")).objective <= best + 1e-6


def test_prices_come_from_the_fixed_commitment():
    result = market(one_node(PLANTS, [90, 150, 200]), INTEGER)
    assert result.price[:, 0] == near([10, 25, 120])


def test_the_relaxation_runs_part_of_a_unit():
    plants = f"{HEADER}\nunit,n,100,10,50,200,100,,,-1"
    result = market(one_node(plants, [20]), 'market = "uniform"\ncommitment.mode = "linear"')
    assert result.dispatch.online == near([[0.2]]) and result.objective == pytest.approx(200 + 0.2 * 300)


def test_a_unit_that_is_partly_on_holds_no_downward_reserve_below_its_must_run():
    plants = f"{HEADER},chp_share\nunit,n,100,10,20,500,1,,,,0.4"
    result = market(
        one_node(plants, [40]), 'market = "uniform"\ncommitment.mode = "linear"\nreserves.down_share = 0.25'
    )
    assert result.dispatch.reserve_down_mw == near([[0]]) and result.reserves.down_shortage_mw == near([[10]])


def test_a_must_run_unit_stays_on():
    plants = f"{HEADER},must_run\nunit,n,100,90,50,0,1,,,,true\ncheap,n,100,10,,,,,,,"
    assert market(one_node(plants, [80]), INTEGER).output == near([[50, 30]])


@pytest.mark.parametrize("mode", ["integer", "linear"])
def test_rolling_windows_that_see_the_end_equal_one_long_solve(mode):
    extra = ",ramp_up_mw_per_h,ramp_down_mw_per_h,storage_mwh,charge_mw,efficiency"
    rows = PLANTS.split("\n")
    plants = "\n".join([rows[0] + extra, rows[1] + ",20,20,,,", *rows[2:], "pump,n,30,1,,,,,,,,,60,30,0.8"])
    data = read(one_node(plants, [60, 150, 40, 30, 170, 190, 30, 110]))
    keys = INTEGER.replace("integer", mode)
    whole = market(data, keys)
    rolling = market(data, keys + 'window_hours = 2\nhorizon = { mode = "rolling", look_ahead_hours = 8 }')
    assert rolling.objective == pytest.approx(whole.objective, rel=1e-6)
    assert market(data, keys + "window_hours = 2").objective != pytest.approx(whole.objective, rel=1e-3)


def test_redispatch_starts_a_unit_unless_it_may_not():
    data = read(two_nodes(plants=f"{HEADER}\ncheap,a,200,10,,,,,,\nunit,b,100,30,50,0,500,,,-9\npeak,b,100,200,,,,,,"))
    assert solve(data, INTEGER)["redispatch"].output == near([[50, 50, 0]])
    assert solve(data, INTEGER + "redispatch.commitment = false")["redispatch"].output == near([[60, 0, 40]])


def test_two_levels_keep_the_exchanges_of_the_linear_run():
    data = read(two_nodes(plants=f"{HEADER}\ncheap,a,200,10,,,,,,\nunit,b,100,30,50,0,500,,,-9\npeak,b,100,200,,,,,,"))
    keys = (
        'market = "ntc"\nntc = { source = "fixed", capacity_mw = 60 }\ncommitment = { mode = "integer", zones = ["B"]'
    )
    assert market(data, keys + " }").output == near([[50, 50, 0]])
    assert market(data, keys + ", two_level = true }").output == near([[60, 0, 40]])


def test_with_commitment_a_demand_curve_is_its_chords():
    source = one_node(f"{HEADER}\nunit,n,500,22,10,0,1,,,1", [0], demand_bids="node,max_price,price_slope\nn,100,1")
    result = market(source, INTEGER.replace("gap = 0", "gap = 0, segments = 10"))
    assert result.balances.bid_mw == near([[80]])  # the last chord worth buying has a mean price of 25
    assert -result.objective == pytest.approx(100 * 80 - 80**2 / 2 - 22 * 80)


@pytest.mark.parametrize("design", ['market = "uniform"', 'market = "ntc"', 'market = "fbmc"'])
def test_two_level_prices_agree_where_the_border_has_room(design):
    # The linear run takes 10 MW of B's unit, which cannot run that low. The border is far from full.
    plants = f"{HEADER}\ncheap,a,90,10,,,,,,\nmiddle,a,50,70,,,,,,\nunit,b,100,30,95,0,500,,,-9\npeak,b,100,200,,,,,,"
    data = two_nodes(plants=plants, lines="line,from_node,to_node,reactance_pu,capacity_mw\nab,a,b,0.1,500")
    keys = 'ntc = { source = "fixed", capacity_mw = 400 }\n'
    keys += 'commitment = { mode = "integer", zones = ["B"], two_level = true }'
    result = market(data, f"{design}\n{keys}")
    assert result.price == near([[70, 70]]) and result.output == near([[90, 10, 0, 0]])


def test_a_budget_of_the_users_own_is_spent_once_over_rolling_windows():
    source = (
        "def cap(model):\n model.constrain('cap', model.generation_mw[[0]], upper=30 * model.hours.sum(), per='window')"
    )
    plants = "plant,node,capacity_mw,marginal_cost\nbrown,n,100,10\nclean,n,100,60"
    data = read(one_node(plants, [100] * 8, marginal_costs=hourly(clean=range(90, 50, -5))))  # so sooner is better
    keys = 'market = "nodal"\nwindow_hours = 2\nhorizon = { mode = "rolling", look_ahead_hours = 2 }'
    rolling = solve(data, keys, (Hook("cap.py", "cap", source),))["market"]
    assert rolling.output[:, 0] == near([100, 20, 60, 0, 60, 0, 0, 0])
    assert [result.constraints.value[0] for result in rolling.results] == near([120, 60, 60, 0])


OUTAGES = "plant,node,capacity_mw,marginal_cost,min_output_mw,start_cost,min_up_hours,min_down_hours,on_hours_before,"
OUTAGES += "must_run,chp_share,variable\npeak,n,300,100,,,,,,,,\nunit,n,100,10,40,500,3,2,1"
ROLLING = 'window_hours = 1\nhorizon = { mode = "rolling", look_ahead_hours = 0 }'


@pytest.mark.parametrize("keys", [INTEGER, INTEGER + ROLLING, INTEGER.replace("integer", "linear")])
@pytest.mark.parametrize("duty", [",,", ",true,", ",,0.5"], ids=["free", "must run", "chp"])
def test_a_unit_below_its_minimum_is_off_and_pays_its_start_and_down_time(keys, duty):
    data = one_node(f"{OUTAGES}{duty},false", [100] * 5, availability=hourly(unit=[1, 0.2, 1, 1, 1]))
    result = market(data, keys)  # the outage also ends the minimum up time that it inherits
    assert result.output[:, 1] == near([100, 0, 0, 100, 100]) and result.objective == pytest.approx(3000 + 20000 + 500)


def test_an_outage_that_the_market_did_not_foresee_stops_a_unit_in_redispatch():
    series = {"availability": hourly(unit=[1, 0, 1, 1]), "availability_forecast": hourly(unit=[1] * 4)}
    keys = INTEGER + "forecast = true\nredispatch = { commitment = false, enabled = true }"
    stages = solve(one_node(f"{OUTAGES},,,false", [100] * 4, **series), keys)
    assert stages["market"].output[:, 1] == near([100] * 4) and stages["redispatch"].output[:, 1] == near(
        [100, 0, 0, 100]
    )


@pytest.mark.parametrize("solver", ["highs", "cvxpy:HIGHS"])
def test_a_milp_that_finds_no_schedule_in_time_fails(solver):
    with pytest.raises(RunError, match="time_limit_seconds"):
        market(one_node(PLANTS, [50, 130, 190, 70]), INTEGER + f'solver = "{solver}"\ntime_limit_seconds = 1e-6')


def test_the_gap_belongs_to_the_schedule_that_is_stored(monkeypatch):
    # The linear run stays within the line. Whole units overload it, and time runs out before the line is added.
    plants = f"{HEADER}\nfar,a,100,10,100,0,1,,,1\nhalf,b,50,5,,,,,,\npeak,b,100,200,,,,,,"
    run = LiveModel.run

    def stop_after_a_milp(model, *seconds):
        status = run(model, *seconds)
        return Status.kTimeLimit if model.highs.getInfo().mip_node_count >= 0 else status

    monkeypatch.setattr(LiveModel, "run", stop_after_a_milp)
    monkeypatch.setattr(IntegerSolver, "dive", lambda *_: None)
    result = market(two_nodes(plants=plants), INTEGER.replace("uniform", "nodal"))
    stored, bound = 100 * 10 + 40 * 5 + 40 * 3000, 100 * 10
    assert result.objective == pytest.approx(stored) and result.solves.mip_gap == near([1 - bound / stored])

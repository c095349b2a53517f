"""Redispatch in loops of its own, start-up times, and line capacity for reserves, by hand."""

import textwrap

import pytest

from tests.helpers import hourly, market, near, random_case, read, solve, two_nodes

UNITS = """
    plant,node,capacity_mw,marginal_cost,min_output_mw,start_cost,start_hours,on_hours_before,min_up_hours
    cheap,a,200,10,,,,,
    slow,b,100,30,20,1,2,-9,{}
    quick,b,100,90,,,,,
"""
ROLLING = """
    market = "uniform"
    commitment.mode = "integer"
    window_hours = 4
    horizon = { mode = "rolling", look_ahead_hours = 0 }
"""


def slow_output(demand, keys, up_hours=1):
    data = two_nodes(demand, plants=UNITS.format(up_hours))
    return solve(data, textwrap.dedent(ROLLING) + keys)["redispatch"].output[:, 1]


def test_a_slow_unit_needs_its_notice_and_a_later_loop_keeps_what_an_earlier_one_planned():
    demand = [100, 100, 100, 100, 50, 100, 100, 100]
    # The second window comes without warning: stopped in its first hour, the unit could not be back in the second.
    assert slow_output(demand, "") == near([0, 0, 40, 40, 20, 40, 40, 40])
    assert slow_output(demand, "redispatch.window_hours = 1") == near([0, 0, 40, 40, 20, 40, 40, 40])
    assert slow_output([50, 50, 50, 50, 100, 100, 100, 100], "redispatch.window_hours = 2") == near([0] * 6 + [40] * 2)


def test_a_look_ahead_gives_that_notice_and_minimum_times_carry_on():
    data = two_nodes([50, 50, 50, 50, 100, 50, 50, 50], plants=UNITS.format(3))
    keys = textwrap.dedent(ROLLING).replace("ahead_hours = 0", "ahead_hours = 2") + "redispatch.window_hours = 2"
    stages = solve(data, keys)
    assert not stages["market"].output[:, 1].any()
    assert stages["redispatch"].output[:, 1] == near([0, 0, 0, 0, 40, 20, 20, 0])


def test_loops_with_perfect_foresight_cost_what_one_plan_does():
    data = read(random_case(3, steps=6, storage=True))
    keys = 'market = "uniform"\nredispatch.storage = true\nhorizon.mode = "rolling"\n'
    whole, loops = (solve(data, keys + more)["redispatch"] for more in ("", "redispatch.window_hours = 2"))
    assert loops.objective == pytest.approx(whole.objective, rel=1e-7)
    assert loops.storage.level_before_mwh[1:] == near(loops.storage.level_mwh[:-1])


def test_reserve_from_another_zone_takes_its_share_of_the_line():
    plants = "plant,node,capacity_mw,marginal_cost,reserve_mw\ncheap,a,200,10,200\ndear,b,200,50,5"
    data = read(two_nodes([100], plants=plants, reserve_up=hourly(B=[20])))
    keys = 'market = "nodal"\nreserves = { enabled = true, deliverable = true, shared = %s }'
    assert market(data, keys % "false").reserves.up_shortage_mw == near([[0, 15]])
    shared = market(data, keys % "true")
    assert shared.flow == near([[45]]) and shared.binding_limits.reserve_margin_mw == near([15])
    assert shared.reserves.up_imported_mw == near([[-15, 15]]) and shared.reserves.up_price[0, 1] == near(40)

"""Set points, energy limits, start and stop limits, link costs and angle limits, each by hand."""

import numpy as np
import pytest

from gridmart.errors import InputError
from tests.helpers import (
    case,
    column,
    hourly,
    market,
    near,
    one_node,
    read,
    rows,
    run,
    solve,
    two_nodes,
)

UNIFORM, NODAL = 'market = "uniform"\n', 'market = "nodal"\n'
WHOLE_UNITS = UNIFORM + 'commitment = { mode = "integer", gap = 0 }'


def plants(columns, cheap, dear=""):
    return f"plant,node,capacity_mw,marginal_cost,{columns}\ncheap,n,100,10,{cheap}\ndear,n,200,50,{dear}"


def test_a_set_point_of_zero_binds_and_a_gap_does_not():
    data = one_node(plants("set_point_mw", ""), [80, 80, 80], set_points=hourly(cheap=[0, "", 30]))
    assert market(read(data, fill_gaps_hours=1), UNIFORM).output[:, 0] == near([0, 80, 30])
    assert market(one_node(plants("set_point_mw", "", 70), [80]), UNIFORM).output == near([[10, 70]])


def test_a_storage_keeps_its_set_points():
    table = plants("storage_mwh,charge_mw,start_level_mwh", ",,") + "\nstore,n,50,0,100,50,0"
    fixed = {"set_points": hourly(store=[-20, "", ""]), "level_set_points": hourly(store=["", 5, 35])}
    result = market(one_node(table, [50, 150, 50], **fixed), UNIFORM)
    assert result.storage.level_mwh[:, 0] == near([20, 5, 35]) and result.output[1] == near([100, 35, 15])


def test_a_storage_without_a_volume_gives_only_its_inflow():
    table = plants("is_storage", "true")
    assert market(one_node(table, [80, 80], inflow=hourly(cheap=[30, 120])), UNIFORM).output[:, 0] == near([30, 80])


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("", [[0, 20], [100, 100]]),
        ("window_hours = 1", [[20, 0], [50, 150]]),
        ('window_hours = 1\nhorizon = { mode = "rolling", look_ahead_hours = 0 }', [[20, 0], [80, 120]]),
    ],
)
def test_an_energy_limit_is_shared_among_windows_and_rolls_on(keys, expected):
    data = one_node(plants("max_energy_mwh", 100), [20, 200], marginal_costs=hourly(dear=[20, 50]))
    assert market(data, UNIFORM + keys).output == near(expected)


def test_a_least_energy_that_cannot_be_met_is_named():
    result = market(one_node(plants("min_energy_mwh", "", 500), [200, 200]), UNIFORM)
    assert result.output[:, 1] == near([200, 200]) and "cannot meet their energy limit" in result.notes[0]


def test_a_plant_ramps_from_its_initial_output_and_ahead_of_an_outage_if_it_does_not_trip():
    table = plants(
        "ramp_up_mw_per_h,ramp_down_mw_per_h,initial_output_mw,trips,variable", "30,40,0,false,false", ",,,,"
    )
    data = one_node(table, [100] * 4, availability=hourly(cheap=[1, 1, 1, 0]))
    assert market(data, UNIFORM).output[:, 0] == near([30, 60, 40, 0])


def test_starts_and_stops_have_limits_of_their_own():
    table = plants("committable,min_output_mw,on_hours_before,start_max_mw,stop_max_mw", "true,20,-5,30,45", ",,,,")
    assert market(one_node(table, [100, 100, 100, 0]), WHOLE_UNITS).output[:, 0] == near([30, 100, 45, 0])


def test_steps_say_what_they_count_for_in_ramps_and_starts():
    steps = (
        "time,duration_hours,weight_hours,ramp_hours,start_weight\n2024-01-01T00:00,1,9,1,1\n2024-01-01T01:00,4,9,1,1"
    )
    table = plants("start_cost,on_hours_before,start_max_mw,ramp_up_mw_per_h", "700,-1,10,20", ",,,")
    result = market(one_node(table, [100, 100], steps=steps), WHOLE_UNITS)
    assert result.objective == pytest.approx(700 + 9 * (10 * 40 + 50 * 160))


def test_output_may_be_negative_by_the_step_and_capacity_infinite():
    table = "plant,node,capacity_mw,marginal_cost\nbackstop,n,inf,10\nsmelter,n,0,40"
    bounds = {"min_output": hourly(smelter=[-30, -8]), "max_output": hourly(smelter=[0, -5])}
    data = one_node(table, [50, 50], marginal_costs=hourly(backstop=[10, 90]), **bounds)
    assert market(data, UNIFORM).output == near([[80, -30], [55, -5]])


def linked(columns, values, **tables):
    return two_nodes(links=f"link,from_node,to_node,capacity_mw,{columns}\ndc,a,b,100,{values}", **tables)


def test_a_link_pays_for_what_it_sends_and_keeps_its_set_point(db):
    rising = linked("marginal_cost,cost_slope,fixed_cost", "15,1,7")
    result = market(rising, NODAL)
    assert result.link_flows.flow_mw == near([[25]])
    assert result.objective == pytest.approx(85 * 10 + 15 * 50 + 15 * 25 + 25**2 / 2 + 7)
    assert market(linked("set_point_mw", -10), NODAL).output == near([[50, 50]])
    designs = '[scenario]\nnodal.market = "nodal"\nuniform.market = "uniform"\nfbmc.market = "fbmc"'
    run(db, rising, designs + '\nranked = { market = "uniform", redispatch.pricing = "ranked" }')
    final = dict(rows(db, "select scenario, total_cost from mart.indicators where scenario <> 'ranked'"))
    assert final == pytest.approx(dict.fromkeys(("nodal", "uniform", "fbmc"), result.objective))


@pytest.mark.parametrize(("limits", "flow_mw"), [("0,-2,2", 34.90659), ("1,-2,2", 17.45329), ("3,-2,2", -17.45329)])
def test_an_angle_limit_holds_the_flow_of_the_intact_grid(limits, flow_mw, db):
    lines = (
        f"line,from_node,to_node,reactance_pu,capacity_mw,shift_deg,angle_min_deg,angle_max_deg\nab,a,b,0.1,60,{limits}"
    )
    run(db, two_nodes(lines=lines, demand_text=hourly(a=[50], b=[100])), '[scenario]\nnodal.market = "nodal"')
    assert column(db, "select flow_mw from mart.line_flows") == near([flow_mw])


def test_a_heat_storage_loses_its_share_each_hour():
    units = """unit,heat_area,kind,capacity_mw,marginal_cost,storage_mwh,standing_loss,start_level_mwh,storage_end
        boiler,town,boiler,99,30,,,,
        tank,town,storage,99,0,100,0.5,80,free"""
    result = market(one_node(plants("fuel", ""), [0, 0], heat_units=units, heat_demand=hourly(town=[20, 20])), UNIFORM)
    assert result.heat.heat_mw == near([[0, 20], [10, 10]])


def test_redispatch_keeps_a_set_point_as_far_as_the_plant_can():
    series = {
        "availability_forecast": hourly(cheap=[1]),
        "availability": hourly(cheap=[0.1]),
        "set_points": hourly(cheap=[50]),
    }
    stages = solve(two_nodes(**series), UNIFORM + "forecast = true")
    assert np.vstack([stages["market"].output, stages["redispatch"].output]) == near([[50, 50], [20, 80]])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"level_set_points": hourly(cheap=[5])},
            "level_set_points.csv, row 2, column 'cheap': this plant is no storage",
        ),
        ({"links": "link,from_node,to_node,capacity_mw,set_point_mw\ndc,a,b,9,10"}, "'set_point_mw': 10.0 is beyond"),
        ({"links": "link,from_node,to_node,capacity_mw,marginal_cost\ndc,a,b,9,-1"}, "pay for sending both ways"),
    ],
)
def test_what_cannot_hold_is_refused(tables, message):
    with pytest.raises(InputError, match=message):
        read(two_nodes(**tables))


def test_windows_that_cut_a_cycle_or_an_energy_limit_are_warned_of_and_lost_load_comes_last(db):
    table = plants("storage_mwh,storage_end,max_energy_mwh", "10,cyclic,", ",,400") + "\nshedding,n,900,9000,,,"
    data = case(nodes="node,zone\nn,Z", plants=table, demand=hourly(n=[300, 300]))
    summary = run(db, data, '[scenario]\ncut = { market = "uniform", window_hours = 1 }\nwhole.market = "uniform"')
    notes = dict(rows(db, "select scenario, notes from meta.runs"))
    assert "which 2 windows cut: cheap. Set `window_hours = 2`" in notes["cut"] and "limits of: dear" in notes["cut"]
    assert notes["whole"] == "Plants cost up to 9,000, so lost load costs 18,000. `costs.lost_load` says otherwise."
    assert not summary.lost_load_mwh.any()


@pytest.mark.parametrize(
    ("horizon", "flow_mw"),
    [
        ("", [0, 20, 30, 0]),
        ("window_hours = 2", [0, 20, 30, 0]),
        ("window_hours = 1", [0, 100, 100, 0]),
        ('window_hours = 1\nhorizon = { mode = "rolling", look_ahead_hours = 1 }', [0, 20, 30, 0]),
    ],
)
def test_a_link_ramps_within_a_window_and_across_rolling_ones(db, horizon, flow_mw):
    links = (
        "link,from_node,to_node,capacity_mw,reverse_capacity_mw,ramp_up_mw_per_h,ramp_down_mw_per_h\ndc,a,b,200,0,20,30"
    )
    source = two_nodes((0, 100, 100, 0), lines="line,from_node,to_node,reactance_pu,capacity_mw", links=links)
    run(db, source, f'[scenario.s]\nmarket = "nodal"\n{horizon}')
    assert column(db, "select flow_mw from mart.link_flows order by time") == near(flow_mw)

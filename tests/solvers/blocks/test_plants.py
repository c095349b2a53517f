"""Plants, storage, heat and demand on one or two nodes, against hand calculations."""

import pytest

from gridmart.errors import RunError
from tests.helpers import hourly, market, near, one_node, read, solve, two_nodes

UNIFORM = 'market = "uniform"\n'
HEADER = "plant,node,capacity_mw,marginal_cost"


@pytest.mark.parametrize(("minutes", "cheap"), [(60, [10, 30, 50]), (30, [10, 20, 30])])
def test_ramps_are_per_hour(minutes, cheap):
    data = read(one_node(f"{HEADER},ramp_up_mw_per_h\nslow,n,100,10,20\nfast,n,100,50,", [10, 60, 100], minutes))
    result = market(data, UNIFORM)
    assert result.output[:, 0] == near(cheap)
    assert result.price[:, 0] == near([10 - 2 * 40, 50, 50])
    assert market(data, UNIFORM + "plants.ramps = false").output[:, 0] == near([10, 60, 100])


RAMPED = f"{HEADER},min_output_mw,ramp_up_mw_per_h,ramp_down_mw_per_h,variable\npeak,n,300,80,,,,\nboiler,n,100,15"
ROLLING = 'window_hours = 1\nhorizon = { mode = "rolling", look_ahead_hours = 0 }'


@pytest.mark.parametrize("keys", ["", ROLLING])
@pytest.mark.parametrize(("least_mw", "left"), [(70, 0), (0, 0), (70, 0.3)])
def test_an_outage_overrides_a_ramp_limit(keys, least_mw, left):
    data = one_node(f"{RAMPED},{least_mw},10,10,false", [100] * 4, availability=hourly(boiler=[1, left, 1, 1]))
    assert market(data, UNIFORM + keys).output[:, 1] == near([100, 100 * left, 100, 100])


def test_a_plant_ramps_ahead_of_a_derating_if_it_can():
    data = read(one_node(f"{RAMPED},0,10,10,false", [100] * 4, availability=hourly(boiler=[1, 1, 0.5, 1])))
    assert market(data, UNIFORM).output[:, 1] == near([70, 60, 50, 60])
    assert market(data, UNIFORM + ROLLING).output[:, 1] == near([100, 100, 50, 60])


def test_a_must_run_that_rises_faster_than_the_ramp_is_met():
    series = {"availability": hourly(boiler=[0.2, 1, 1]), "must_run": hourly(boiler=[0, 0.9, 0])}
    assert market(one_node(f"{RAMPED},0,10,10,false", [100] * 3, **series), UNIFORM).output[:, 1] == near([20, 90, 100])


def test_chp_must_run_follows_the_heat_profile():
    plants = f"{HEADER},chp_share\nchp,n,100,80,0.5\ncheap,n,200,10,"
    assert market(one_node(plants, [100, 100], heat_profile=hourly(Z=[1, 0.4])), UNIFORM).output[:, 0] == near([50, 20])


def test_full_load_hours_hold_pro_rata_in_each_window():
    plants = f"{HEADER},full_load_hours\nlake,n,100,0,4380\nmiddle,n,100,20,\npeak,n,100,50,"
    assert market(one_node(plants, [100, 200, 200, 100]), UNIFORM + "window_hours = 2").output[:, 0] == near(
        [0, 100, 100, 0]
    )


def test_cost_follows_fuel_and_co2_by_time_and_by_scenario():
    tables = {"fuels": "fuel,price,co2_t_per_mwh\ngas,20,0.2\nco2,50,", "fuel_prices": hourly(gas=[20, 30])}
    data = read(one_node(f"{HEADER},fuel,efficiency,variable_cost\ng,n,100,,gas,0.5,1", [10, 10], **tables))
    assert market(data, UNIFORM).price[:, 0] == near([1 + 40 + 20, 1 + 60 + 20])
    assert market(data, UNIFORM + "costs = { co2_price = 100, fuel_prices.gas = 5 }").price[:, 0] == near([51, 51])


def test_quadratic_and_piecewise_costs():
    plants = f"{HEADER},cost_slope\ncurved,n,100,10,0.5\nkinked,n,100,12,"
    result = market(one_node(plants, [90], cost_steps="plant,from_mw,marginal_cost\nkinked,30,25"), UNIFORM)
    assert result.output == near([[30, 60]]) and result.price == near([[25]])
    assert result.objective == pytest.approx(300 + 225 + 360 + 750)


@pytest.mark.parametrize("ramp", ["", "99"], ids=["step by step", "coupled"])
def test_at_a_kink_the_price_is_that_of_one_more_mwh(ramp):
    plants = f"{HEADER},ramp_up_mw_per_h\ncheap,n,100,10,\ndear,n,100,50,{ramp}"
    assert market(one_node(plants, [0, 100, 150, 200]), UNIFORM).price[:, 0] == near([10, 50, 50, 3000])


def test_curtailment_costs_and_is_shared_pro_rata():
    source = one_node(f"{HEADER}\nbig,n,200,0\nsmall,n,100,0", [75], availability=hourly(big=[0.5], small=[0.5]))
    result = market(source, UNIFORM + "costs.curtailment = 5")
    assert result.output == near([[50, 25]]) and result.price == near([[-5]])
    assert result.objective == pytest.approx(75 * 5)


def test_a_zone_spreads_lost_load_by_demand():
    source = two_nodes(nodes="node,zone,demand_mw\na,A,100\nb,A,", demand=[400])
    result = market(source, UNIFORM)
    assert result.balances.lost_load_mw == near([[20, 80]]) and result.price == near([[3000, 3000]])


STORE = f"{HEADER},storage_mwh,charge_mw,efficiency\npump,n,50,1,100,40,0.8\nbase,n,100,10,,,\npeak,n,200,100,,,"


def test_storage_charges_at_its_efficiency_and_ends_half_full():
    result = market(one_node(STORE, [50, 200]), UNIFORM)
    assert result.storage.charge_mw[:, 0] == near([40, 0]) and result.output[:, 0] == near([0, 32])
    assert result.storage.level_mwh[:, 0] == near([82, 50])
    assert result.objective == pytest.approx(900 + 1000 + 32 + 6800)


@pytest.mark.parametrize("keys", ["", "demand = { elasticity = -0.25, reference_price = 70 }"], ids=["lp", "qp"])
@pytest.mark.parametrize(("efficiency", "cheap_mw"), [(1, 100), (0.8, 900)], ids=["lossless", "free power"])
def test_a_storage_does_not_charge_and_discharge_at_once_for_no_gain(efficiency, cheap_mw, keys):
    plants = f"{HEADER},storage_mwh,charge_mw,efficiency\nbattery,n,50,0,50,50,{efficiency}\nfree,n,{cheap_mw},0,,,"
    result = market(one_node(plants + "\ndear,n,300,70,,,", [150] * 4), UNIFORM + keys)
    assert result.output[:, 0] == near([0] * 4) and result.storage.charge_mw[:, 0] == near([0] * 4)


def test_inflow_spills_only_when_it_must():
    result = market(one_node(STORE, [200, 200], inflow=hourly(pump=[120, 0])), UNIFORM)
    assert result.output[:, 0] == near([50, 50]) and result.storage.spill_mw.sum() == near(20)


def test_water_keeps_its_value_beyond_the_window():
    plants = f"{HEADER},storage_mwh\nlake,n,100,0,400\nbase,n,100,10,\nbackup,n,100,500,"
    data = read(one_node(plants, [50, 50, 200, 200], inflow=hourly(lake=[100, 100, 0, 0])))
    whole = market(data, UNIFORM)
    assert whole.output[:, 2].sum() == near(0)
    assert market(data, UNIFORM + "window_hours = 2").output[:, 2].sum() == near(200)
    linked = market(data, UNIFORM + 'window_hours = 2\nhorizon = { mode = "rolling", look_ahead_hours = 2 }')
    assert linked.objective == pytest.approx(whole.objective) and linked.storage.spill_mw.sum() == near(0)


def test_demand_curves_from_a_reference_price_and_an_elasticity():
    keys = UNIFORM + "demand = { elasticity = -0.25, reference_price = 40 }"
    result = market(one_node(f"{HEADER}\ng,n,500,60", [100]), keys)
    assert result.balances.bid_mw == near([[87.5]])  # half as dear again, so an eighth less
    assert -result.objective == pytest.approx((200 - 60) * 87.5 / 2)


def test_reserves_keep_room_and_have_a_price():
    source = one_node(f"{HEADER},reserve_mw\ncheap,n,100,10,\ndear,n,100,50,10", [120], reserve_up=hourly(Z=[30]))
    result = market(source, UNIFORM + "reserves.enabled = true")
    assert result.output == near([[80, 40]]) and result.reserves.up_price == near([[40]])


def test_heat_areas_with_chp_boiler_power_to_heat_and_storage():
    units = """unit,heat_area,kind,capacity_mw,marginal_cost,plant,power_per_heat,power_loss_per_heat,node,\
        efficiency,storage_mwh
        chp,town,chp,40,0,chp,1,0.5,,,\nboiler,town,boiler,100,35,,,,,,
        pump,town,power_to_heat,20,0,,,,n,2,\ntank,town,storage,10,0,,,,,1,100"""
    plants = f"{HEADER}\nchp,n,100,30\nbase,n,500,10"
    result = market(one_node(plants, [100, 100], heat_units=units, heat_demand=hourly(town=[10, 90])), UNIFORM)
    # Heat costs 5 from the pump, 20 from CHP and 35 from the boiler.
    assert result.heat.heat_mw == near([[0, 0, 20, 0], [40, 20, 20, 10]])
    assert result.output == near([[0, 110], [40, 70]])
    assert result.heat_balances.price[1] == near([35])


def test_headroom_is_kept_out_of_the_market_for_redispatch():
    plants = f"{HEADER}\ncheap,a,100,10\ndear,b,40,50\npeak,b,100,90"
    stages = solve(two_nodes(plants=plants), UNIFORM + "plants.headroom = 0.1")
    assert stages["market"].output == near([[90, 10, 0]]) and stages["redispatch"].output == near([[60, 40, 0]])


def test_a_time_limit_is_an_error_and_not_a_result():
    data = one_node(STORE, [50, 200] * 12)
    with pytest.raises(RunError, match="time_limit_seconds"):
        market(data, UNIFORM + "time_limit_seconds = 1e-9")

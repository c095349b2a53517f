"""Fitted parameters, zonal outages and sectors, as staging applies them."""

import pytest

from gridmart.errors import InputError
from tests.helpers import contents, hourly, market, near, one_node, two_nodes

GAS = "plant,node,capacity_mw,fuel,efficiency,variable_cost\nold,n,300,gas,0.4,2\nnew,n,100,gas,0.5,2"
FUELS = "fuel,price,co2_t_per_mwh\ngas,20,0.2\nco2,50,0"


def with_parameters(parameters, demand=(100,), plants=GAS, **tables):
    return one_node(plants, demand, fuels=FUELS, plant_parameters=parameters, **tables)


def test_costs_rise_along_the_merit_order_as_the_parameters_say():
    parameters = "zone,technology,efficiency,efficiency_spread,markup,markup_spread\nZ,gas,0.5,0.4,5,16"
    found = contents(with_parameters(parameters))["plants"]
    # The middles of the two plants are at 5/8 and 1/8 of the capacity, and fuel with its CO2 costs 30.
    fuel_use = [2 * (1 + 0.4 / 8), 2 * (1 - 0.4 * 3 / 8)]
    assert found["efficiency"] == near([1 / use for use in fuel_use])
    assert found["marginal_cost"] == near([2 + 30 * fuel_use[0] + 5 + 2, 2 + 30 * fuel_use[1] + 5 - 6])


def test_a_fuel_series_moves_costs_at_the_fitted_efficiency():
    source = with_parameters("zone,technology,efficiency\nZ,gas,0.25", (50, 50), fuel_prices=hourly(gas=[20, 30]))
    assert market(source, 'market = "uniform"').price[:, 0] == near([122, 162])


def test_outages_shares_and_must_run():
    tables = {
        "zonal_outages": "zone,technology,time,outage_mw\nZ,gas,2024-01-01T00:00,0\nZ,gas,2024-01-01T01:00,100",
        "heat_profile": hourly(Z=[1, 0.5]),
    }
    parameters = "zone,technology,available_share,outage_weight,must_run_share\nZ,gas,0.8,2,0.25"
    found = market(with_parameters(parameters, (80, 20), **tables), 'market = "uniform"')
    assert found.dispatch.available_mw == near([[240, 80], [120, 40]])
    assert found.output == near([[60, 20], [15, 5]])


def test_unreported_capacity_may_draw():
    plants = (
        "plant,node,capacity_mw,marginal_cost,technology\nu1,n,1,90,unreported\nu2,n,3,90,unreported\ng,n,500,10,coal"
    )
    source = with_parameters(
        "zone,technology,unreported_mw,unreported_flexible_mw\nZ,unreported,-40,100", plants=plants
    )
    assert contents(source)["plants"]["capacity_mw"] == near([15, 45, 500])
    assert market(source, 'market = "uniform"').output == near([[-10, -30, 140]])


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ("zone,technology,markup\nZ,gaz,1", "row 2, column 'technology': gaz has no plant"),
        ("zone,technology,available_share\nZ,gas,1.2", "column 'available_share': 1.2 must be at most 1"),
        ("zone,technology,efficiency,efficiency_spread\nZ,gas,0.9,0.5", "first plant's efficiency above 1"),
    ],
)
def test_wrong_parameters_are_named(parameters, message):
    with pytest.raises(InputError, match=message):
        contents(with_parameters(parameters))


def test_a_sector_without_a_profile_takes_the_rest():
    tables = {
        "nodes": "node,zone\na,Z\nb,Z",
        "zonal_demand": hourly(Z=[80, 120, 100]),
        "sector_weights": "node,sector,weight\na,homes,30\nb,homes,10\nb,industry,60",
        "sector_profiles": hourly(homes=[1, 3, 2]),
    }
    found = contents(two_nodes(demand_text=None, **tables))["demand"]
    # Homes take 40% of the mean of 100 MW, so 20, 60 and 40 MW.
    assert found["a"] == near([15, 45, 30]) and found["b"] == near([65, 75, 70])

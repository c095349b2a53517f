"""The data's own dispatch, by hand."""

import numpy as np
import pytest

from gridmart.errors import RunError
from tests.helpers import hourly, market, near, read, solve, two_nodes

PLANTS = """
    plant,node,capacity_mw,marginal_cost,min_output_mw,dispatch_mw,variable
    large,a,300,10,0,100,
    small,a,100,20,0,95,
    idle,b,500,50,0,0,
    wind,b,40,0,0,10,true
"""


def test_running_plants_share_the_mismatch_by_capacity_up_to_their_limits():
    result = market(two_nodes([213, 245, 500], plants=PLANTS), 'market = "given"')
    assert result.output == near([[106, 97, 0, 10], [135, 100, 0, 10], [300, 100, 0, 10]])
    assert result.flow[:, 0] == near([203, 235, 400]) and result.balances.lost_load_mw[:, 1] == near([0, 0, 90])
    assert np.isnan(result.price).all()


def test_it_is_redispatched_and_can_be_a_base_case():
    data = read(two_nodes([205], plants=PLANTS))
    assert solve(data, 'market = "given"')["redispatch"].output == near([[60, 0, 105, 40]])
    domain = solve(data, 'market = "fbmc"\nfbmc = { base_case = "given", outages = "none" }')["market"].cnecs
    assert domain.fref_mw == near([195, -195])
    ntcs = market(data, 'market = "ntc"\nntc = { source = "nodal_flows", base_case = "given" }').exchanges
    assert ntcs.ntc_mw == near([195, 195])


def test_series_move_storages_and_links_and_a_level_out_of_bounds_is_named():
    tables = {
        "plants": "plant,node,capacity_mw,marginal_cost,storage_mwh,charge_mw\ngas,a,200,10,,\npump,b,30,0,40,30",
        "links": "link,from_node,to_node,capacity_mw,efficiency\ndc,a,b,50,0.9",
        "link_dispatch": hourly(dc=[20, -9]),
    }
    result = market(two_nodes([50, 50], dispatch=hourly(gas=[1, 1], pump=[-15, 30]), **tables), 'market = "given"')
    assert result.storage.level_mwh[:, 0] == near([35, 5]) and result.output[:, 0] == near([67, 21])
    assert result.flow[:, 0] == near([47, 30])
    with pytest.raises(RunError, match="beyond their volume or charging power: pump"):
        market(two_nodes([50, 50], dispatch=hourly(gas=[1, 1], pump=[15, 30]), **tables), 'market = "given"')

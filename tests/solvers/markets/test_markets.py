"""Zonal markets, the network's extras and redispatch, against hand calculations."""

import numpy as np
import pytest

from tests.helpers import (
    CASES,
    case,
    flows_without,
    hourly,
    market,
    near,
    random_case,
    read,
    scenario,
    solve,
    two_nodes,
)

UNIFORM, NODAL = 'market = "uniform"\n', 'market = "nodal"\n'
PLANTS, LINES = "plant,node,capacity_mw,marginal_cost", "line,from_node,to_node,reactance_pu,capacity_mw"


def test_ntcs_by_time_and_a_cost_of_exchange():
    ntc = "from_zone,to_zone,capacity_mw,time\nA,B,30,\nA,B,70,2024-01-01 01:00"
    result = market(two_nodes([100, 100], ntc=ntc), 'market = "ntc"\ncosts.exchange = 2')
    assert result.output[:, 0] == near([30, 70]) and result.price == near([[10, 50]] * 2)
    assert result.objective == pytest.approx(100 * 12 + 100 * 50)


STAR = {
    "nodes": "node,zone,demand_mw\na,A,0\nb,B,100\nc,C,100",
    "lines": f"{LINES}\nab,a,b,1,999\nac,a,c,1,999",
    "plants": f"{PLANTS}\na,a,300,10\nb,b,300,50\nc,c,300,40",
    "ntc": "from_zone,to_zone,capacity_mw\nA,B,80\nA,C,80",
}


def test_a_joint_ntc_goes_to_the_dearer_zone_first():
    joint = "name,from_zone,to_zone,capacity_mw\nout of A,A,B,100\nout of A,A,C,100"
    result = market(case(**STAR, joint_ntc=joint), 'market = "ntc"')
    assert result.output == near([[100, 20, 80]]) and result.constraints.shadow_price == near([30])


def test_a_zone_without_any_ntc_is_named():
    result = market(case(**STAR | {"ntc": "from_zone,to_zone,capacity_mw\nA,B,80\nA,C,0"}), 'market = "ntc"')
    assert result.notes == ["The NTC table lets these zones trade with no neighbour: C."]


def test_the_three_node_case_has_an_ntc_of_55_mw_limited_by_line1():
    data, keys = read(CASES / "three_node"), 'market = "ntc"\nntc.source = "grid"\n'
    result = market(data, keys + "ntc.trm = 0")
    transfers, to_z1 = result.transfers, result.transfers.to_zone == "Z1"
    assert (transfers.base_exchange_mw + transfers.shift_mw)[to_z1] == near([55])
    assert list(transfers.limiting_line[to_z1]) == ["line1"] and result.objective == pytest.approx(5700)
    assert market(data, keys).transfers.trm_mw == near([100 * np.sqrt(2)] * 2)


def test_an_n1_ttc_is_the_largest_shift_that_survives_every_outage():
    frames = random_case(2, steps=1)
    del frames["links"]
    exact = 'ntc = { source = "grid", gsk = "flat", ptdf_threshold = 0, min_ram = "none" }'
    found = scenario(frames, f'market = "ntc"\n{exact}\ngrid.security = "n-1"')
    stages, system = solve(found, ""), found.system
    shift = stages["market"].transfers.shift_mw[0] + np.array([0, 1])
    states = [None, *(1 - np.eye(len(system.lines.id)))]
    worst = [
        max((abs(flows_without(system, injection, left)) - system.lines.capacity_mw).max() for left in states)
        for injection in stages["base_case"].balances.injection_mw + shift[:, None] * np.repeat([0.25, -0.25], 4)
    ]
    assert worst[0] == near(0) and worst[1] > 1e-3


@pytest.mark.parametrize(("cable_mw", "ttc_mw"), [(45, 45), (500, 60)])
def test_a_zone_behind_its_own_link_trades_what_link_and_tie_line_allow(cable_mw, ttc_mw):
    tables = {
        "nodes": "node,zone\nhome,A\na,A\nb,B",
        "links": f"link,from_node,to_node,capacity_mw\ncable,a,home,{cable_mw}",
        "plants": f"{PLANTS}\ncheap,home,200,10\ndear,b,200,50",
    }
    transfers = market(two_nodes([20], **tables), 'market = "ntc"\nntc.source = "grid"').transfers
    assert transfers.base_exchange_mw + transfers.shift_mw == near([ttc_mw, ttc_mw])


def test_a_gross_interface_is_tighter_than_a_net_one():
    # A's own line is full. Only a net interface lets power leave at a1 and come back at a2.
    tables = {
        "nodes": "node,zone,demand_mw\na1,A,0\na2,A,100\nb,B,0",
        "lines": f"{LINES}\ninner,a1,a2,1,20\nout,a1,b,1,999\nback,b,a2,1,999",
        "plants": f"{PLANTS}\ncheap,a1,300,10\ndear,a2,300,50",
    }
    data, keys = (
        read(case(**tables)),
        'market = "hybrid"\nntc = { source = "fixed", capacity_mw = 30 }\nhybrid.nodal_zones = ["A"]\n',
    )
    assert market(data, keys).output == near([[50, 50]])
    assert market(data, keys + 'hybrid.interface = "net"').output == near([[100, 0]])


def test_a_hybrid_market_spans_from_zonal_to_nodal():
    data = read(random_case(3, zones=4))
    keys = 'market = "hybrid"\nntc = { source = "fixed", capacity_mw = 30 }\nhybrid.nodal_zones = '
    assert market(data, keys + '["Z0", "Z1", "Z2", "Z3"]').objective == pytest.approx(market(data, NODAL).objective)
    apart = market(data, keys + '["Z0", "Z2"]').price
    assert (
        apart[:, [2, 6]] == near(apart[:, [3, 7]])
        and np.ptp(apart[:, :2], axis=1).max() + np.ptp(apart[:, 4:6], axis=1).max() > 1
    )


def test_margins_cut_lines_and_links_apart():
    data = read(two_nodes(links="link,from_node,to_node,capacity_mw\ndc,a,b,20"))
    assert market(data, NODAL + "grid.margin = 0.5").output[0, 0] == near(50)
    assert market(data, NODAL + "grid.link_margin = 0.5").output[0, 0] == near(70)


@pytest.mark.parametrize("ends", ["a,b", "b,a"])
def test_a_link_loses_its_share_either_way(ends):
    result = market(
        two_nodes(lines=LINES, links=f"link,from_node,to_node,capacity_mw,efficiency\ndc,{ends},500,0.8"), NODAL
    )
    assert result.output == near([[125, 0]]) and result.price == near([[10, 12.5]])


def test_line_losses_are_r_times_flow_squared_and_raise_the_far_price():
    source = two_nodes(lines=f"{LINES},resistance_pu\nab,a,b,0.1,150,0.05")
    result = market(source, NODAL + "grid = { losses = true, loss_tangents = 1000 }")
    flow = (1 - np.sqrt(1 - 2 * 0.0005 * 100)) / 0.0005  # flow - loss / 2 = 100
    assert result.line_flows.loss_mw == near([[0.0005 * flow**2]], abs=1e-3)
    assert result.price[0, 1] == near(10 * (1 + 0.0005 * flow) / (1 - 0.0005 * flow), abs=0.01)


@pytest.mark.parametrize("rating_mw", ["inf", 9999])
def test_a_line_without_a_rating_has_its_losses(rating_mw):
    source = two_nodes(lines=f"{LINES},resistance_pu\nab,a,b,0.1,{rating_mw},0.05")
    result = market(source, NODAL + "grid.losses = true")
    flow = (1 - np.sqrt(1 - 2 * 0.0005 * 100)) / 0.0005
    assert result.line_flows.loss_mw == near([[0.0005 * flow**2]], abs=1e-3)
    assert result.price[0, 1] == near(10 * (1 + 0.0005 * flow) / (1 - 0.0005 * flow), abs=0.01)


def test_losses_that_negative_prices_make_loose_are_named():
    source = two_nodes(lines=f"{LINES},resistance_pu\nab,a,b,0.1,150,0.05", plants=f"{PLANTS}\npaid,a,500,-20")
    assert "exceed their physical value on: ab" in market(source, NODAL + "grid.losses = true").notes[0]


def test_a_phase_shifter_unloads_the_weak_line():
    data = read(two_nodes(lines=f"{LINES},shift_min_deg,shift_max_deg\nweak,a,b,0.1,30,-1,1\nstrong,a,b,0.1,200,,"))
    assert market(data, NODAL + 'grid.phase_shifters = "fixed"').output[0, 0] == near(60)
    result = market(data, NODAL)
    assert result.output[0, 0] == near(60 + 1000 * np.radians(1)) and result.line_flows.shift_deg == near([[1, 0]])


def test_redispatch_pays_its_penalty_on_each_move():
    result = solve(two_nodes(), UNIFORM + "redispatch.penalty = 30")["redispatch"]
    assert result.output == near([[60, 40]]) and result.objective == pytest.approx(600 + 2000 + 30 * 80)


def test_ranked_redispatch_prices_up_down_and_curtailment():
    plants = f"{PLANTS}\nwind,a,80,0\ncheap,a,200,10\ndear,b,200,50"
    result = solve(two_nodes(plants=plants, availability=hourly(wind=[1])), UNIFORM + 'redispatch.pricing = "ranked"')[
        "redispatch"
    ]
    assert result.output == near([[60, 0, 40]])
    assert result.objective == pytest.approx(40 * (100 + 50) + 20 * (100 + 50 - 10) + 20 * (100 + 50))


def test_upward_redispatch_stops_at_what_is_available():
    plants = f"{PLANTS},variable\ncheap,a,200,10,\nderated,b,200,50,false\npeak,b,200,90,"
    result = solve(two_nodes(plants=plants, availability=hourly(derated=[0.1])), UNIFORM)["redispatch"]
    assert result.output == near([[60, 20, 20]])


def test_plants_are_admitted_by_zone_and_technology_and_lines_are_narrowed():
    plants = f"{PLANTS},technology\ncheap,a,200,10,coal\ngas,b,200,50,gas\noil,b,200,70,oil\nabroad,c,200,40,gas"
    tables = {"nodes": "node,zone\na,A\nb,A\nc,C", "lines": f"{LINES}\nab,a,b,1,60\nbc,b,c,1,99", "plants": plants}
    data = read(two_nodes(**tables))
    for keys, expected in {
        "": [60, 0, 0, 40],
        'zones = ["A"]': [60, 40, 0, 0],
        'technologies = ["coal", "oil"]': [60, 0, 40, 0],
        'region = ["A"], outside_penalty = 11': [60, 40, 0, 0],
        'cooperation = "none"': [60, 40, 0, 0],
        'monitored_lines = ["bc"]': [100, 0, 0, 0],
        'monitored_zones = ["C"]': [100, 0, 0, 0],
    }.items():
        assert solve(data, UNIFORM + f"redispatch = {{ {keys} }}")["redispatch"].output == near([expected]), keys


def test_storage_joins_redispatch_only_when_admitted():
    plants = f"{PLANTS},storage_mwh,charge_mw\ncheap,a,200,10,,\ndear,b,200,50,,\npump,b,30,1,100,30"
    data = read(two_nodes([100, 20], plants=plants))
    assert solve(data, UNIFORM)["redispatch"].output[0] == near([60, 40, 0])
    assert solve(data, UNIFORM + "redispatch.storage = true")["redispatch"].output[0] == near([60, 10, 30])


def test_curtailment_is_reassigned_or_only_increased():
    plants = f"{PLANTS}\nnorth,a,150,0\nsouth,b,50,0\ndear,b,200,50"
    data = read(two_nodes(plants=plants, availability=hourly(north=[1], south=[1])))
    assert solve(data, UNIFORM)["redispatch"].output[0, 2] == near(0)
    assert solve(data, UNIFORM + 'redispatch.curtailment = "increase"')["redispatch"].output == near([[60, 25, 15]])


def test_the_market_sees_forecasts_and_redispatch_the_actual_series():
    stages = solve(two_nodes([70], demand_forecast=hourly(b=[50])), NODAL + "forecast = true")
    assert stages["market"].output == near([[50, 0]]) and stages["redispatch"].output == near([[60, 10]])

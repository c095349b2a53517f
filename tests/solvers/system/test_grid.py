"""Load flow, PTDFs and LODFs, against a dense load flow for each outage."""

import numpy as np
import polars as pl
import pytest

from gridmart.solvers.system import outages as outages_module
from tests.helpers import case, flows_without, market, near, random_case, scenario, solve

NODAL = 'market = "nodal"'


def balanced(system, seed=0):
    injection = np.random.default_rng(seed).normal(0, 50, len(system.nodes.id))
    island = system.grid.island
    return injection - (np.bincount(island, injection) / np.bincount(island))[island]


@pytest.mark.parametrize("seed", range(2))
def test_flows_and_prices_do_not_depend_on_the_reference_node(seed):
    frames = random_case(seed, shifter=True)
    turned = frames | {"nodes": frames["nodes"].reverse()}
    first, second = (solve(each, 'market = "fbmc"') for each in (frames, turned))
    for stage in ("base_case", "market", "redispatch"):
        assert first[stage].objective == pytest.approx(second[stage].objective)
    assert first["base_case"].flow == near(second["base_case"].flow)
    assert first["market"].price == near(second["market"].price[:, ::-1])


@pytest.mark.parametrize("dense_cells", [0, 10**6], ids=["in blocks", "dense"])
def test_flows_after_each_outage_match_a_load_flow_without_it(monkeypatch, dense_cells):
    monkeypatch.setattr(outages_module, "DENSE_CELLS", dense_cells)
    monkeypatch.setattr(outages_module, "BLOCK_CELLS", 40)
    frames = random_case(3, shifter=True)
    frames["lines"] = frames["lines"].with_columns(circuits=pl.int_range(pl.len()) % 3 + 1)
    frames["contingencies"] = pl.DataFrame({"contingency": ["tower"] * 2, "line": ["l0", "l9"]})
    system = scenario(frames, NODAL).system
    grid, injection, lines = system.grid, balanced(system), system.lines
    flow = grid.load_flow(injection[None], lines.shift_deg)[1][0]
    assert flow == near(flows_without(system, injection))
    after = grid.outages.flows_after(flow, np.arange(len(flow)))
    assert list(grid.outages.id) == [*lines.id, "tower"]
    for index, name in enumerate(grid.outages.id):
        left = 1.0 - np.isin(lines.id, ["l0", "l9"]) if name == "tower" else 1 - (lines.id == name) / lines.circuits
        # A bundle's flow is scaled up to what all its circuits would carry.
        assert after[:, index] * left == near(flows_without(system, injection, left))


def test_bridges_are_found_on_the_graph_and_parallel_lines_count():
    lines = """line,from_node,to_node,reactance_pu,capacity_mw,circuits
        ab,a,b,0.0576,99,1\nbc,b,c,0.17,99,1\nca,c,a,0.092,99,1\nspur,c,d,0.0586,99,1
        twin1,d,e,0.1,99,1\ntwin2,e,d,0.3,99,1\nbundle,e,f,0.1,99,2"""
    nodes = "node,zone,demand_mw\n" + "\n".join(f"{name},Z,1" for name in "abcdef")
    groups = "contingency,line\ntwins,twin1\ntwins,twin2"
    source = case(
        nodes=nodes, lines=lines, contingencies=groups, plants="plant,node,capacity_mw,marginal_cost\ng,a,9,1"
    )
    outages = scenario(source, NODAL).system.grid.outages
    assert list(outages.left_out) == ["spur", "twins"]
    assert np.isfinite(outages.lodf(np.arange(7))).all()


ISLANDS = {
    "nodes": "node,zone,demand_mw\na,A,0\nb,A,0\nc,A,0\nx,X,0\ny,X,0\nz,X,100\nlone,L,5",
    "lines": """line,from_node,to_node,reactance_pu,capacity_mw
        ab,a,b,1,50\nbc,b,c,1,50\nca,c,a,1,50\nxy,x,y,1,80\nyz,y,z,1,80\nzx,z,x,1,80""",
    "links": "link,from_node,to_node,capacity_mw\ndc,b,x,200",
    "plants": "plant,node,capacity_mw,marginal_cost\ncheap,a,200,10\nmiddle,x,200,20\ndear,z,200,50\nown,lone,9,70",
}


def test_each_island_has_its_own_balance_and_no_ptdf_reaches_another():
    found = scenario(case(**ISLANDS), NODAL)
    ptdf = found.system.grid.ptdf()
    assert not ptdf[:3, 3:].any() and not ptdf[3:, :3].any() and not ptdf[:, 6].any()
    # Two thirds of a's export take the direct line.
    assert market(found, "").output == near([[75, 25, 0, 5]])


def test_n1_holds_on_two_meshed_islands_joined_by_a_link():
    result = market(case(**ISLANDS), NODAL + '\ngrid.security = "n-1"')
    assert result.output == near([[50, 30, 20, 5]])
    assert result.price[0, [0, 3, 5, 6]] == near([10, 20, 50, 70])


def test_a_zonal_market_gets_link_flows_that_balance_the_islands():
    nodes = ISLANDS["nodes"].replace("L,5", "L,0")
    result = market(case(**ISLANDS | {"nodes": nodes}), 'market = "uniform"')
    assert result.link_flows.flow_mw == near([[100]])
    assert result.flow[0, 0] == near(200 / 3)


@pytest.mark.parametrize("keys", [NODAL, 'market = "uniform"', 'market = "fbmc"'])
def test_every_stage_replays_through_a_load_flow_with_phase_shifts(keys):
    found = scenario(random_case(5, shifter=True), keys)
    system = found.system
    for result in solve(found, keys).values():
        injection = result.balances.injection_mw[0].copy()
        injection[system.links.from_node] -= result.link_flows.flow_mw[0]
        injection[system.links.to_node] += result.link_flows.flow_mw[0]
        assert result.flow[0] == near(flows_without(system, injection))

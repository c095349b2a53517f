"""Redispatch on a reduced grid, against the full one and by hand."""

import numpy as np
import pytest

from gridmart.solvers.algebra.arrays import take
from tests.helpers import case, flows_without, near, random_case, read, scenario, solve

KEYS = 'market = "uniform"\nredispatch.penalty = 5\n'


@pytest.mark.parametrize("pricing", ["cost", "ranked"])
def test_with_a_region_for_each_node_it_is_the_full_grid(pricing):
    data, keys = read(random_case(14, shifter=True, storage=True)), f'{KEYS}redispatch.pricing = "{pricing}"\n'
    full = solve(data, keys)["redispatch"]
    for reference in ("market", "none"):
        reduced = solve(data, keys + f'reduction = {{ split = {{ Z0 = 4, Z1 = 4 }}, reference = "{reference}" }}')
        assert reduced["redispatch"].objective == pytest.approx(full.objective, rel=1e-7)
    assert len(full.binding_limits.at) > 0


def test_ptdfs_limits_and_errors_on_a_triangle():
    # West is a and b, with all its capacity at a. A MW from there to c puts 2/3 on ac and 1/3 on bc.
    folder = case(
        nodes="node,zone,demand_mw\na,Z,0\nb,Z,60\nc,Z,200",
        lines="line,from_node,to_node,reactance_pu,capacity_mw\nab,a,b,1,500\nac,a,c,1,100\ncb,c,b,1,100",
        plants="plant,node,capacity_mw,marginal_cost\ncheap,a,400,10\ndear,c,400,50",
    )
    data, keys = read(folder), KEYS + 'reduction.table = { a = "West", b = "West", c = "East" }\n'
    result = solve(data, keys)["redispatch"]
    assert result.region_flows.reverse_limit_mw == near([150]) and result.output == near([[210, 50]])
    assert result.flow[0, 1] == near(120)  # the demand at b, which the reduction cannot see, overloads ac
    assert solve(data, keys + 'grid.security = "n-1"')["redispatch"].region_flows.limit_mw == near([100])
    assert solve(data, keys + "reduction.trm = 20")["redispatch"].output == near([[190, 70]])

    # With three regions the border flows depend on where in a region the power is.
    frames = random_case(14)
    found = scenario(frames, KEYS + 'reduction = { split = { Z0 = 2 }, gsk = "flat", reference = "none" }')
    result, system = solve(found, "")["redispatch"], found.system
    injection = result.balances.injection_mw[0]
    spread = np.array([injection[system.region == region].mean() for region in system.region])
    spread[[0, 4]] += result.link_flows.flow_mw[0, 0] * np.array([-1, 1])
    start, end, flows = (
        system.region[system.lines.from_node],
        system.region[system.lines.to_node],
        take(result.region_flows, result.region_flows.at == 0),
    )
    crossing = [
        1.0 * ((start == a) & (end == b)) - ((start == b) & (end == a))
        for a, b in zip(flows.from_region, flows.to_region, strict=True)
    ]
    assert len(crossing) == 3 and flows.flow_mw == near(crossing @ flows_without(system, np.array(spread)))

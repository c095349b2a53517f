"""Curative N-1, against one program that has every outage and its actions written down."""

import textwrap

import cvxpy as cp
import numpy as np
import pytest

from gridmart.errors import InputError
from tests.helpers import curative_case, market, near, read, rows, run, scenario, two_nodes

KEYS = """
    market = "nodal"
    grid = { security = "curative", emergency_factor = 1.35, phase_shifters = "fixed" }
    curative.technologies.thermal = 0.04
    curative.plants.g1 = [30, 5]
    curative.links.dc = 12
    curative.phase_shifters.l1 = 1.5
"""


def every_outage_at_once(found):
    system, series, lines = found.system, found.series(0, 2, False), found.system.lines
    at_node, incidence = np.eye(8)[system.plants.node].T, np.eye(8)[lines.from_node] - np.eye(8)[lines.to_node]
    link = np.eye(8)[system.links.to_node[0]] - np.eye(8)[system.links.from_node[0]]
    reach = np.where(system.plants.technology == "thermal", 0.04, 0) * system.plants.capacity_mw * np.ones((2, 1))
    reach[:, 1] = 30, 5
    lefts = [1 - (lines.id == name) / lines.circuits for name in lines.id] + [1.0 - np.isin(lines.id, ["l0", "l9"])]
    cost, rows = 0, []
    for step in range(2):
        output, sent, lost, dumped = (
            cp.Variable(10),
            cp.Variable(),
            cp.Variable(8, nonneg=True),
            cp.Variable(8, nonneg=True),
        )
        cost += series.marginal_cost[step] @ output + 3000 * cp.sum(lost + dumped)

        def hold(output, sent, shift, left, factor, rest=lost - dumped - series.demand_mw[step], step=step):
            flow = cp.multiply(100 / lines.reactance_pu * left, incidence @ cp.Variable(8) - shift * np.radians(1))
            rows.append(at_node @ output + link * sent + rest == incidence.T @ flow)
            rows.extend(sign * flow <= lines.capacity_mw * factor * left for sign in (1, -1))
            rows.extend([output >= 0, output <= series.available_mw[step], cp.abs(sent) <= 25])

        hold(output, sent, lines.shift_deg, 1, 1)
        for left in lefts:
            more, more_sent, more_shift = (
                cp.Variable(10, bounds=[-reach[0], reach[1]]),
                cp.Variable(bounds=[-12, 12]),
                cp.Variable(bounds=[-1.5, 1]),
            )
            hold(output, sent, lines.shift_deg, left, 1.35)
            hold(output + more, sent + more_sent, lines.shift_deg + more_shift * (lines.id == "l1"), left, 1)
    return cp.Problem(cp.Minimize(cost), rows).solve("HIGHS")


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_lazy_outages_give_the_optimum_of_all_at_once(seed):
    data = read(curative_case(seed))
    found = scenario(data, KEYS)
    curative = market(found, "")
    assert curative.objective == pytest.approx(every_outage_at_once(found), rel=1e-6)
    permanent, temporary = (
        market(
            data,
            f'market = "nodal"\ngrid = {{ security = "n-1", emergency_factor = {factor}, phase_shifters = "fixed" }}',
        )
        for factor in (1, 1.35)
    )
    assert temporary.objective + 1 < curative.objective < permanent.objective - 1


def test_storage_days_other_solvers_and_grids_too_large_for_dense_factors_agree(monkeypatch):
    data = read(curative_case(1, storage=True))
    expected = market(data, f'solver = "cvxpy:HIGHS"\n{textwrap.dedent(KEYS)}').objective
    monkeypatch.setattr("gridmart.solvers.system.outages.DENSE_CELLS", 0)
    assert market(data, KEYS).objective == pytest.approx(expected, rel=1e-7)


def test_an_action_must_exist_and_be_able_to_move():
    data = read(curative_case(1))
    for keys, message in {
        "": "needs an action",
        "curative.plants = { g11 = 5 }": "curative.plants: 'g11' is not in the data",
        "curative.phase_shifters = { l2 = 5 }": "needs shift_min_deg and shift_max_deg for: l2",
    }.items():
        with pytest.raises(InputError, match=message):
            scenario(data, f'market = "nodal"\ngrid.security = "curative"\n{keys}')


@pytest.mark.parametrize(("charge_mw", "cost"), [(50, 1500), (30, 130 * 10 + 20 * 200)])
def test_a_storage_charges_after_an_outage_as_far_as_it_can(db, charge_mw, cost):
    source = two_nodes(
        [150],
        lines="line,from_node,to_node,reactance_pu,capacity_mw,emergency_capacity_mw\n"
        "one,a,b,0.1,100,150\nother,a,b,0.1,100,150",
        plants="plant,node,capacity_mw,marginal_cost,storage_mwh,charge_mw,efficiency\ncoal,a,300,10,,,\n"
        f"oil,b,200,200,,,\nnear,a,0,0,100,{charge_mw},0.8\nfar,b,50,0,100,50,0.8",
    )
    text = '[scenario.s]\nmarket = "nodal"\ngrid.security = "curative"\ncurative.plants = { near = 50, far = 50 }'
    assert run(db, source, text).objective.to_list() == near([cost])
    changes = "select distinct id, round(change_mw, 6) from mart.curative_actions order by id"
    assert rows(db, changes) == [("far", charge_mw), ("near", -charge_mw)]

"""Nodal chance constraints under N-1 and on islands, against every row written down."""

from statistics import NormalDist

import cvxpy as cp
import numpy as np
import polars as pl
import pytest

from tests.helpers import flows_without, market, near, random_case, read, scenario

Z, SIGMA, CORRELATION = NormalDist().inv_cdf(0.95), 0.08, 0.3


@pytest.fixture(scope="module")
def data():
    """A mesh, an offshore farm behind a link, and an island with wind and plants of its own."""
    frames = random_case(11, steps=2)

    def more(table, **columns):
        frames[table] = pl.concat([frames[table], pl.DataFrame(columns)], how="diagonal_relaxed")

    more("nodes", node=["sea", "i0", "i1"], zone="Z0")
    more("lines", line=["ia", "ib"], from_node="i0", to_node="i1", reactance_pu=[0.1, 0.2], capacity_mw=45)
    more("links", link=["export", "cable"], from_node=["sea", "i1"], to_node=["n3", "n5"], capacity_mw=[60, 20])
    more("plants", plant=["farm", "hill"], node=["sea", "i0"], capacity_mw=100, marginal_cost=0, technology="wind")
    more("plants", plant=["d0", "d1"], node=["i0", "i1"], capacity_mw=80, marginal_cost=[30, 70], technology="oil")
    frames["demand"] = frames["demand"].with_columns(i1=90)
    frames["availability"] = frames["availability"].with_columns(farm=pl.Series([0.7, 0.3]), hill=0.6)
    return read(frames)


def every_row(found, step, optimised):
    system, series, lines, plants = found.system, found.series(0, 2, False), found.system.lines, found.system.plants
    available, unit = series.available_mw[step], np.eye(11)
    wind, on_island = plants.variable, plants.node >= 9
    sigma = SIGMA * available[wind]
    root = np.linalg.cholesky(np.outer(sigma, sigma) * (CORRELATION + (1 - CORRELATION) * np.eye(4)))
    responds = ~wind[:, None] & (on_island[:, None] == on_island[wind])  # (plants, errors)
    if optimised:
        alpha = cp.Variable(len(wind), nonneg=True)
        rows = [responds.T @ alpha == 1]
    else:
        alpha, rows = available / np.where(on_island, 160, available[~wind & ~on_island].sum()), []
    change = (np.eye(len(wind))[:, wind] - cp.diag(alpha) @ responds) @ root
    output, sent, lost = cp.Variable(len(wind)), cp.Variable(3), cp.Variable(11)
    held = cp.multiply(Z * cp.norm(change, axis=1), ~wind)
    rows += [output >= held, output + held <= available]
    injection = unit[plants.node].T @ output + (unit[system.links.to_node] - unit[system.links.from_node]).T @ sent
    injection += lost - series.demand_mw[step]
    rows += [(system.grid.island == island) @ injection == 0 for island in range(3)]
    rows += [sign * sent <= system.links.capacity_mw - [0, Z * sigma[2], 0] for sign in (1, -1)]
    landing = unit[np.where(plants.node == 8, 3, plants.node)]
    for left in [np.ones(len(lines.id)), *(1 - np.eye(len(lines.id)))]:
        ptdf = np.array([flows_without(system, each, left) for each in unit]).T
        margin = Z * cp.norm(ptdf @ landing.T @ change, axis=1)
        rows += [sign * (ptdf @ injection) + margin <= lines.capacity_mw for sign in (1, -1)]
    return cp.Problem(cp.Minimize(series.marginal_cost[step] @ output + 3000 * cp.norm1(lost)), rows).solve("CLARABEL")


@pytest.mark.parametrize("participation", ["fixed", "optimised"])
def test_each_island_balances_its_errors_or_passes_them_on_and_every_outage_keeps_a_margin(data, participation):
    risk = f'risk = 0.05, sigma = {SIGMA}, correlation = {CORRELATION}, participation = "{participation}"'
    found = scenario(data, f'market = "nodal"\ngrid.security = "n-1"\nuncertainty = {{ {risk} }}')
    result = market(found, "")
    expected = sum(every_row(found, step, participation == "optimised") for step in range(2))
    assert result.objective == pytest.approx(expected, rel=1e-6)
    limits = result.binding_limits
    assert any(limits.outage[(limits.shadow_price > 0) & (limits.risk_margin_mw > 0)])
    assert result.link_flows.flow_mw[0, 1] == near(60 - Z * SIGMA * 70)

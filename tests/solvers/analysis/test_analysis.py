"""Essential CNECs, the shape of a domain, and proposed zones, each by its definition."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csgraph

from gridmart.solvers.algebra.arrays import ids
from gridmart.solvers.analysis import domain_shape
from gridmart.solvers.analysis.essential import essential_cnecs
from gridmart.solvers.analysis.zoning import cluster_zones
from tests.helpers import flows_without, market, near, random_case, scenario


def reach(direction, rows, limits, bounds=(None, None)):
    found = linprog(-direction, rows, limits, np.ones((1, len(direction))), [0], bounds)
    return np.inf if found.status == 3 else -found.fun


@pytest.mark.parametrize(("shifter", "bound"), [(False, None), (True, None), (False, 90.0)])
def test_essential_cnecs_keep_every_optimum_and_none_is_redundant(shifter, bound):
    system = scenario(random_case(12, shifter=shifter), 'market = "nodal"').system
    lines, bounds = system.lines, (-bound, bound) if bound else (None, None)
    by_pair = {}
    for outage in (None, *lines.id):
        left = 1.0 * (lines.id != outage)
        base = flows_without(system, np.zeros(8), left)
        ptdf = np.array([flows_without(system, unit, left) - base for unit in np.eye(8)]).T
        for index, line in enumerate(lines.id):
            by_pair[line, outage] = (
                [ptdf[index], -ptdf[index]],
                lines.capacity_mw[index] - base[index] * np.array([1, -1]),
            )

    def polytope(pairs):
        return np.vstack([by_pair[pair][0] for pair in pairs]), np.concatenate([by_pair[pair][1] for pair in pairs])

    found = essential_cnecs(system.grid, injection_mw=np.full(8, bound) if bound else None)
    kept = list(zip(found.line, found.outage, strict=True))
    assert found.pairs == len(by_pair) and len(kept) < found.pairs / 2
    for cost in np.random.default_rng(0).normal(size=(15, 8)):
        assert reach(cost, *polytope(kept), bounds) == pytest.approx(reach(cost, *polytope(by_pair), bounds))
    for pair in kept:
        others = polytope([each for each in kept if each != pair])
        assert any(reach(row, *others, bounds) > limit + 1e-7 for row, limit in zip(*by_pair[pair], strict=True))
    assert essential_cnecs(system.grid, impact=0.1).after_screening < found.after_screening


def shape_of(ptdf, ram_mw):
    zeros = np.zeros(ptdf.shape[1])
    hubs = ids(map(str, range(len(zeros))))
    return domain_shape.Shape(
        ptdf,
        ram_mw,
        hubs,
        zeros == 0,
        ids([None] * len(zeros)),
        zeros.astype(int),
        zeros,
        zeros * np.nan,
        zeros * np.nan,
        zeros,
    )


@pytest.mark.parametrize("hubs", [3, 14])
def test_a_domains_facets_ranges_exchanges_and_slice(hubs):
    rng = np.random.default_rng(hubs)
    ptdf, ram = rng.normal(0, 0.2, (120, hubs)), rng.uniform(50, 900, 120)
    shape, unit = shape_of(ptdf, ram), np.eye(hubs)
    needed = [reach(ptdf[row], np.delete(ptdf, row, 0), np.delete(ram, row)) > ram[row] for row in range(120)]
    assert list(domain_shape.non_redundant(shape)) == needed and not all(needed)
    lowest, highest = domain_shape.position_ranges_mw(shape)
    assert highest == near([reach(hub, ptdf, ram) for hub in unit]) and -lowest == near(
        [reach(-hub, ptdf, ram) for hub in unit]
    )
    effect = ptdf[:, 0] - ptdf[:, 2]
    assert domain_shape.max_exchange_mw(shape, 0, 2) == pytest.approx((ram / effect)[effect > 0].min())
    polygon = domain_shape.two_border_slice(shape, (0, 1), (1, 2))
    plane = ptdf @ np.column_stack([unit[0] - unit[1], unit[1] - unit[2]])
    for direction in rng.normal(size=(10, 2)):
        best = -linprog(-direction, plane, ram, bounds=(None, None)).fun
        assert (direction @ [polygon.x_mw, polygon.y_mw]).max() == pytest.approx(best)


def test_a_slice_through_a_corner_can_be_flat_and_the_projection_is_not():
    rng = np.random.default_rng(0)
    ptdf, ram = rng.normal(0, 0.2, (120, 9)), rng.uniform(50, 900, 120)
    corner = linprog(np.arange(9) % 2 * np.arange(9), ptdf, ram, np.ones((1, 9)), [0], bounds=(None, None)).x
    shape, unit, borders = replace(shape_of(ptdf, ram), position_mw=corner), np.eye(9), ((0, 2), (2, 4))
    assert domain_shape.two_border_slice(shape, *borders).is_flat
    polygon = domain_shape.two_border_projection(shape, *borders)
    coordinates = np.linalg.pinv(np.column_stack([unit[0] - unit[2], unit[2] - unit[4]]))
    assert not polygon.is_flat and polygon.cleared_mw == near(coordinates @ corner)
    for direction in rng.normal(size=(10, 2)):
        widest = (direction @ [polygon.x_mw, polygon.y_mw]).max()
        assert widest == pytest.approx(reach(direction @ coordinates, ptdf, ram), rel=1e-5)


def test_a_slice_moves_the_link_that_joins_two_islands():
    shape = replace(
        shape_of(np.array([[0, 0, 1.0, 0, 0], [0, 0, -1.0, 0, 0]]), np.array([30.0, 30])),
        is_zone=np.arange(5) < 3,
        link=ids([None, None, None, "dc", "dc"]),
        island=np.array([0, 1, 1, 0, 1]),
        min_mw=np.array([np.nan] * 3 + [-50] * 2),
        max_mw=np.array([np.nan] * 3 + [50] * 2),
    )
    polygon = domain_shape.two_border_slice(shape, (0, 1), (1, 2))
    assert abs(polygon.x_mw) == near([50] * 4) and abs(polygon.y_mw) == near([30] * 4)
    assert sorted(polygon.row) == [domain_shape.LINK, domain_shape.LINK, 0, 1]


def test_the_stored_rows_give_the_same_domain_as_all_rows():
    frames = random_case(13, nodes=16, steps=1, zones=4)
    del frames["links"]
    few, every = (market(frames, f'market = "fbmc"\nfbmc.store = "{store}"') for store in ("shaping", "all"))
    assert len(few.cnecs.at) < len(every.cnecs.at) / 4
    for direction in np.random.default_rng(0).normal(size=(20, 4)):
        assert reach(direction, few.cnec_ptdfs.ptdfs, few.cnecs.ram_mw) == pytest.approx(
            reach(direction, every.cnec_ptdfs.ptdfs, every.cnecs.ram_mw)
        )


def test_proposed_zones_are_connected_even_where_far_nodes_share_a_price():
    start, end = np.arange(8), np.arange(1, 9)
    prices = np.array([[10, 11, 10, 50, 52, 51, 12, 10, 13]], dtype=float).T
    label = cluster_zones(prices, start, end, 3)
    assert list(label) == [0, 0, 0, 2, 2, 2, 1, 1, 1]
    inner = np.zeros((9, 9))
    inner[start, end] = label[start] == label[end]
    assert csgraph.connected_components(inner, directed=False)[0] == 3

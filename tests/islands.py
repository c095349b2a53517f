"""Random grids of several islands, and their flow-based market written down plainly."""

import cvxpy as cp
import numpy as np
import polars as pl
from scipy.sparse.csgraph import connected_components

from tests.helpers import random_case


def random_islands(seed, steps=3):
    """A meshed island of three zones. Z0 has an islet behind its links, and Z1 shares a second island with Z3."""
    rng, frames = np.random.default_rng([seed, 1]), random_case(seed, nodes=9, steps=steps, zones=3, storage=True)
    zones = {"sea": "Z0", "shore": "Z0", "m0": "Z1", "m1": "Z3", "m2": "Z3", "lone": "Z2"}
    ends = [("sea", "shore"), ("m0", "m1"), ("m1", "m2"), ("m2", "m0")]
    links = [("shore", "n0"), ("n2", "shore"), ("n6", "n8"), ("n1", "n7"), ("m2", "n7"), ("n3", "m0"), ("lone", "n4")]
    links = [link for place, link in enumerate(links) if place < 5 or rng.random() < 0.5]

    def more(name, **columns):
        frames[name] = pl.concat([frames[name], pl.DataFrame(columns)], how="diagonal_relaxed")

    more("nodes", node=list(zones), zone=list(zones.values()))
    more(
        "lines",
        line=["-".join(pair) for pair in ends],
        from_node=[start for start, _ in ends],
        to_node=[end for _, end in ends],
        reactance_pu=rng.uniform(0.05, 0.4, len(ends)),
        capacity_mw=rng.uniform(40, 110, len(ends)),
    )
    more(
        "plants",
        plant=[f"g {node}" for node in zones],
        node=list(zones),
        capacity_mw=rng.uniform(150, 300, len(zones)),
        marginal_cost=rng.uniform(5, 90, len(zones)),
        technology="thermal",
    )
    shifter = pl.col("line") == "l1"
    frames["lines"] = frames["lines"].with_columns(
        shift_deg=2.0 * pl.col("line").is_in(["l4", "m0-m1"]),
        shift_min_deg=pl.when(shifter).then(-1.0),
        shift_max_deg=pl.when(shifter).then(1.0),
    )
    frames["links"] = pl.DataFrame(
        {
            "link": ["=".join(pair) for pair in links],
            "from_node": [start for start, _ in links],
            "to_node": [end for _, end in links],
            "capacity_mw": rng.uniform(20, 120, len(links)),
            "efficiency": [0.95 if start == "m2" else 1.0 for start, _ in links],
        }
    )
    frames["demand"] = frames["demand"].with_columns(pl.Series(node, rng.uniform(20, 100, steps)) for node in zones)
    return frames


def direct_flow_based_optimum(system, series, base_flow_mw, base_link_mw, base_link_loss_mw, min_ram):
    """With the default settings. Dense, with every row, and a zone's own links as lines of a vast reactance."""
    lines, links, plants, zone = system.lines, system.links, system.plants, system.nodes.zone
    unit, steps = np.eye(len(zone)), len(series.step)
    ac, dc = unit[lines.from_node] - unit[lines.to_node], unit[links.from_node] - unit[links.to_node]
    own = zone[links.from_node] == zone[links.to_node]
    at_node = np.abs(ac).T @ lines.capacity_mw
    at_node[at_node == 0] = np.inf
    strength = np.minimum.reduce([links.capacity_mw, at_node[links.from_node], at_node[links.to_node]])
    branches = np.vstack([ac, dc[own]])
    group = connected_components(np.abs(branches).T @ np.abs(branches))[1]

    def ptdf(in_service):
        susceptance = np.append(in_service / lines.reactance_pu, 1e-9 * strength[own])
        grounded = np.diag(np.isin(np.arange(len(zone)), np.unique(group, return_index=True)[1]) * 1.0)
        angles = np.linalg.inv(branches.T * susceptance @ branches + grounded)
        return (susceptance[:, None] * branches @ angles)[: len(ac)]

    in_area = np.array([(zone == z) & (group == g) for z, g in sorted(set(zip(zone, group, strict=True)))]) * 1.0
    gsk = in_area * np.bincount(plants.node, plants.capacity_mw * plants.flexible, len(zone))
    gsk /= gsk.sum(axis=1, keepdims=True)
    hubs = np.vstack([gsk, unit[links.from_node[~own]], unit[links.to_node[~own]]])
    hub_group = group[hubs.argmax(axis=1)]
    base_converters = np.hstack([-base_link_mw[:, ~own], (base_link_mw - base_link_loss_mw)[:, ~own]])
    base_zonal = (base_flow_mw @ ac - base_converters @ hubs[len(gsk) :]) @ in_area.T
    base_position = np.hstack([base_zonal, base_converters])

    intact, islands = ptdf(1), connected_components(np.abs(ac).T @ np.abs(ac))[0]
    spread = [
        np.ptp((hubs @ row)[hub_group == group[start]]) for row, start in zip(intact, lines.from_node, strict=True)
    ]
    critical = (zone[lines.from_node] != zone[lines.to_node]) | (np.array(spread) >= 0.05)
    rows = [(intact[critical] @ hubs.T, base_flow_mw[:, critical], lines.capacity_mw[critical])]
    for out in range(len(ac)):
        left = np.arange(len(ac)) != out
        if connected_components(np.abs(ac[left]).T @ np.abs(ac[left]))[0] == islands:
            after = ptdf(left)
            lodf = after @ ac[out]
            chosen = critical & left & (np.abs(lodf) >= 0.2)
            reference = base_flow_mw + np.outer(base_flow_mw[:, out], lodf)
            rows.append((after[chosen] @ hubs.T, reference[:, chosen], lines.capacity_mw[chosen]))

    output, charge = cp.Variable(series.available_mw.shape, nonneg=True), cp.Variable((steps, 1), nonneg=True)
    lost, dumped = (cp.Variable((steps, len(gsk)), nonneg=True) for _ in range(2))
    sent, returned = (cp.Variable((steps, (~own).sum()), nonneg=True) for _ in range(2))
    store, pump, kept = system.storages, system.storages.plant[0], np.diag(links.efficiency[~own])
    injection = output @ unit[plants.node] - charge @ unit[plants.node[[pump]]] - series.demand_mw
    position = cp.hstack([injection @ in_area.T + lost - dumped, returned @ kept - sent, sent @ kept - returned])
    level = store.start_level_mwh[0] + cp.cumsum(store.efficiency[0] * charge[:, 0] - output[:, pump])
    limits = [
        *(output <= series.available_mw, charge <= store.charge_mw[0]),
        *(level >= 0, level <= store.storage_mwh[0], level[-1] == store.start_level_mwh[0]),
        *(each <= np.tile(links.capacity_mw[~own], (steps, 1)) for each in (sent, returned)),
        position @ (hub_group[:, None] == np.unique(group)) == 0,
    ]
    for matrix, reference, rating in (row for row in rows if len(row[0])):
        for sign in (1, -1):
            ram = np.maximum(0.9 * rating - sign * (reference - base_position @ matrix.T), min_ram * rating)
            limits.append(sign * position @ matrix.T <= ram)
    cost = cp.sum(cp.multiply(series.marginal_cost, output)) + 3000 * cp.sum(lost + dumped)
    return cp.Problem(cp.Minimize(cost), limits).solve(solver="HIGHS", canon_backend="SCIPY")

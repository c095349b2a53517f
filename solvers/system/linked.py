"""Sensitivities across islands: how a shift reaches the meshed grid through links that no market decides.

The links carry just what balances each island. Where several could, they share it by their strength, as parallel
lines would. A link with both ends on one island carries none of it.
"""

import numpy as np

from gridmart.solvers.algebra.arrays import Bools, Floats, Ints, sum_by
from gridmart.solvers.system.components import System
from gridmart.solvers.system.load_flow import components

STRONGEST_MW = 1e5  # stands in for a rating without limit


class LinkedGrid:
    def __init__(self, system: System, carrying: Bools) -> None:
        grid, links = system.grid, system.links
        self.system = system
        start, end = grid.island[links.from_node], grid.island[links.to_node]
        joins = carrying & links.usable & (start != end)
        self.group: Ints = components(start[joins], end[joins], grid.island_count)[1][grid.island]
        self._link_ptdf = carried_shares(start, end, link_strength_mw(system) * joins, grid.island_count)

    def sensitivities(self, patterns: Floats) -> tuple[Floats, Floats]:
        """(patterns, lines) and (patterns, links), against a withdrawal spread evenly over each group of islands."""
        grid, links, nodes = self.system.grid, self.system.links, len(self.group)
        sizes = np.bincount(self.group)
        balanced = patterns - (sum_by(patterns, self.group, len(sizes)) / sizes)[:, self.group]
        link_flow = sum_by(balanced, grid.island, grid.island_count) @ self._link_ptdf.T
        exported = sum_by(link_flow, links.from_node, nodes) - sum_by(link_flow, links.to_node, nodes)
        return grid.load_flow(balanced - exported)[1], link_flow


def link_strength_mw(system: System) -> Floats:
    """By link: its rating, but no more than the lines at either converter can take."""
    lines, links, nodes = system.lines, system.links, len(system.nodes.id)
    line_mw = np.tile(np.maximum(lines.capacity_mw, lines.reverse_capacity_mw), 2)
    at_node = np.bincount(np.append(lines.from_node, lines.to_node), line_mw.clip(max=STRONGEST_MW), nodes)
    at_node = np.where(at_node > 0, at_node, STRONGEST_MW)
    rating = np.maximum(links.capacity_mw, links.reverse_capacity_mw).clip(0, STRONGEST_MW)
    return np.asarray(np.minimum.reduce([rating, at_node[links.from_node], at_node[links.to_node]]))


def carried_shares(start: Ints, end: Ints, strength: Floats, places: int) -> Floats:
    """(links, places): each link's flow per MW of surplus at a place, if the surpluses of joined places cancel."""
    shares = np.zeros((len(start), places))
    used = np.flatnonzero((strength > 0) & (start != end))
    touched, ends = np.unique(np.append(start[used], end[used]), return_inverse=True)
    if len(used):
        unit = np.eye(len(touched))
        incidence = unit[ends[: len(used)]] - unit[ends[len(used) :]]
        root = np.sqrt(strength[used])[:, None]
        shares[np.ix_(used, touched)] = root * np.linalg.pinv(incidence * root, rcond=1e-10).T
    return shares


def carries_errors(system: System) -> Bools:
    """By link. An island balances its own forecast errors, or passes them on if it has no flexible plant."""
    island, plants, links = system.grid.island, system.plants, system.links
    passes_on = ~np.isin(island, island[plants.node[plants.flexible & (plants.capacity_mw > 0)]])
    joins = links.usable & (island[links.from_node] != island[links.to_node])
    return np.asarray(joins & (passes_on[links.from_node] | passes_on[links.to_node]))

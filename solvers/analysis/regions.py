"""The regions of a reduced grid: as listed, or clustered by how alike their nodes load the lines."""

import numpy as np

from gridmart.errors import InputError
from gridmart.solvers.algebra.arrays import Ids, Ints, ids, positions
from gridmart.solvers.analysis.zoning import cluster_zones
from gridmart.solvers.system.components import System
from gridmart.solvers.system.settings import Reduction


def regions(system: System, reduction: Reduction) -> Ids:
    """By node. The parts of a region on other AC islands than its largest are regions of their own."""
    names, island = system.zones[system.nodes.zone], system.grid.island
    for zone, count in zip(
        positions(reduction.split, system.zones, "reduction.split"), reduction.split.values(), strict=True
    ):
        inside = system.nodes.zone == zone
        meshed = np.flatnonzero(inside & (island == np.bincount(island[inside]).argmax()))
        names[meshed] = [f"{system.zones[zone]} {label + 1}" for label in _clusters(system, meshed, count)]
    if isinstance(reduction.table, dict):
        names[positions(reduction.table, system.nodes.id, "reduction.table")] = list(reduction.table.values())
    region = np.unique(names, return_inverse=True)[1]
    _, first, part, size = np.unique(
        [region, island], axis=1, return_index=True, return_inverse=True, return_counts=True
    )
    largest_first = np.argsort(-size, kind="stable")
    main = largest_first[np.unique(region[first][largest_first], return_index=True)[1]]
    apart = ids(f"{names[node]} ({system.nodes.id[node]})" for node in first)
    return np.where(np.isin(part, main), names, apart[part])


def _clusters(system: System, nodes: Ints, count: int) -> Ints:
    """A spur loads only its own line, so spurs do not count. Long lines count for more, as in electrical distance."""
    grid, lines = system.grid, system.lines
    starts, ends = np.isin(lines.from_node, nodes), np.isin(lines.to_node, nodes)
    meshed = np.flatnonzero((starts | ends) & ~grid.bridges)
    features = grid.ptdf(meshed)[:, nodes].T * np.sqrt(np.abs(lines.reactance_pu[meshed]))
    start, end = (np.searchsorted(nodes, each[starts & ends]) for each in (lines.from_node, lines.to_node))
    try:
        return cluster_zones(np.column_stack([features, np.zeros(len(nodes))]), start, end, count)
    except InputError as error:
        raise InputError(
            f"reduction.split: {error}".replace("This grid", "the zone").replace(" zones.", " regions.")
        ) from error

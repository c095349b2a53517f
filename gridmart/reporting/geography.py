"""Where nodes are drawn, and the outlines of their zones: real ones in Europe, and else from the nodes."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree, QhullError, Voronoi

from gridmart.reporting.coasts import real_zone_of
from gridmart.solvers.algebra.arrays import Floats, Ints

PIVOTS = 50
HOME_SHARE = 0.75  # of a zone's nodes
REACH_SHARE = 1 / 28  # of the map's size: how far a zone reaches beyond its nodes


@dataclass(frozen=True)
class Layout:
    x: Floats
    y: Floats
    is_geographic: bool
    drawn_in: int = 0  # far nodes that were moved to the edge
    real_zone: Ints | None = None  # by node, where real outlines are drawn

    @property
    def stretch(self) -> float:
        """How much longer a degree of latitude is than one of longitude."""
        return float(1 / max(np.cos(np.radians(self.y.mean())), 0.2)) if self.is_geographic else 1.0


def lay_out(lon: Floats, lat: Floats, start: Ints, end: Ints, is_invented: bool) -> Layout:
    """By coordinates. Without them, nodes lie about as far apart as they are in hops (pivot MDS)."""
    count, known = len(lon), ~np.isnan(lon + lat)
    graph = sparse.csr_array(
        (np.ones(len(start)), (start.astype(np.int32), end.astype(np.int32))), shape=(count, count)
    )
    if known.mean() > 0.8:
        _, _, nearest = csgraph.dijkstra(
            graph, False, np.flatnonzero(known), unweighted=True, return_predecessors=True, min_only=True
        )
        source = np.where(nearest >= 0, nearest, known.argmax())
        if not is_invented and ((real := real_zone_of(lon[source], lat[source])) >= 0).mean() > 0.7:
            return Layout(lon[source], lat[source], True, real_zone=real)
        return _with_far_nodes_drawn_in(lon[source], lat[source])
    hops = csgraph.shortest_path(
        graph, directed=False, unweighted=True, indices=np.unique(np.linspace(0, count - 1, PIVOTS).astype(int))
    )
    squares = np.where(np.isinf(hops), hops[np.isfinite(hops)].max() + 1, hops) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    _, sizes, axes = np.linalg.svd(centred, full_matrices=False)
    x, y = np.vstack([axes * np.sqrt(sizes)[:, None], np.zeros(count)])[:2]
    # Nodes with the same neighbours would hide each other.
    jitter = np.random.default_rng(0).normal(0, 0.01 * (np.ptp(x) + 1e-9), (2, count))
    return Layout(x + jitter[0], y + jitter[1], False)


def _with_far_nodes_drawn_in(lon: Floats, lat: Floats) -> Layout:
    """A few hubs for whole countries would shrink the grid to a corner. They keep their direction and order."""
    points = np.array([lon, lat])
    low, high = np.quantile(points, [0.05, 0.95], axis=1)[..., None]
    if len(lon) <= 50 or (high <= low).any():
        return Layout(lon, lat, True)
    centre = (low + high) / 2
    distance = np.abs((points - centre) / (high - centre)).max(axis=0)
    far = distance > 1.5
    points[:, far] = centre + (points[:, far] - centre) * (1.5 + 0.3 * np.tanh(distance[far] - 1.5)) / distance[far]
    return Layout(points[0], points[1], True, int((distance > 2).sum()))


def outlines(layout: Layout, zone: Ints) -> Floats:
    """(edges, 2 ends, x and y): where the nearest node's zone changes, or the last node is left behind.

    Beside real outlines, only the edges that divide a real zone are left.
    """
    points, first = np.unique(np.column_stack([layout.x, layout.y * layout.stretch]), axis=0, return_index=True)
    if len(points) < 3:
        return np.zeros((0, 2, 2))
    tree = KDTree(points)
    reach = max(REACH_SHARE * np.ptp(points, axis=0).max(), 1.5 * np.median(tree.query(points, 2)[0][:, 1]))
    axes = (np.arange(along.min() - 3 * reach, along.max() + 3 * reach, reach / 2) for along in points.T)
    lattice = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2)
    distance = tree.query(lattice)[0]
    empty = lattice[(distance > 1.6 * reach) & (distance < 2.4 * reach)]
    try:
        cells = Voronoi(np.vstack([points, empty]))
    except QhullError:
        return np.zeros((0, 2, 2))
    sides, ends = np.append(zone[first], np.full(len(empty), -1))[cells.ridge_points], np.array(cells.ridge_vertices)
    kept = (sides[:, 0] != sides[:, 1]) & (ends >= 0).all(axis=1)
    edges = np.asarray(cells.vertices[ends[kept]] / [1, layout.stretch])
    if layout.real_zone is None:
        return edges
    homes = np.array([np.bincount(layout.real_zone[zone == each] + 1).argmax() - 1 for each in range(zone.max() + 1)])
    # A neighbour whose few nodes lie scattered along the border has no home.
    is_home = np.bincount(zone, layout.real_zone == homes[zone]) >= np.maximum(HOME_SHARE * np.bincount(zone), 2)
    home = np.append(np.where(is_home, homes, -1), -1)[sides[kept]]
    is_inside = real_zone_of(*edges.mean(axis=1).T) == home[:, 0]
    return np.asarray(edges[(home[:, 0] == home[:, 1]) & (home[:, 0] >= 0) & is_inside])

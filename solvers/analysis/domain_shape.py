"""The shape of one step's flow-based domain, for any number of hubs."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from solvers.analysis.polytope import Polytope, Ranges
from solvers.arrays import Bools, Floats, Ids, Ints

UNBOUNDED_MW = 1e6  # a position that can reach half of this is reported as having no limit


@dataclass(frozen=True)
class Shape:
    ptdf: Floats  # (rows, hubs)
    ram_mw: Floats
    hub: Ids  # the rest: by hub
    is_zone: Bools
    link: Ids  # the two ends of a link cancel
    island: Ints
    island_total_mw: Floats
    min_mw: Floats  # NaN for no limit
    max_mw: Floats
    position_mw: Floats  # where the market cleared

    def polytope(self, fixed_at_zero: Bools | None = None) -> Polytope:
        groups = [self.island == island for island in np.unique(self.island)]
        totals = [self.island_total_mw[group][0] for group in groups]
        ends = [self.link == link for link in sorted(set(self.link) - {None}) if (self.link == link).sum() == 2]
        totals += [self.position_mw[end].sum() for end in ends]  # its loss, if any
        frame = Ranges(sparse.csr_array(np.array(groups + ends, dtype=float)), np.array(totals), np.array(totals))
        rows = Ranges(sparse.csr_array(self.ptdf), np.full(len(self.ram_mw), -np.inf), self.ram_mw)
        free = 1.0 if fixed_at_zero is None else ~fixed_at_zero
        return Polytope(
            frame, rows, np.fmax(self.min_mw, -UNBOUNDED_MW) * free, np.fmin(self.max_mw, UNBOUNDED_MW) * free
        )


def non_redundant(shape: Shape) -> Bools:
    polytope = shape.polytope()
    return np.array([not polytope.drop_if_redundant(row) for row in reversed(range(len(shape.ram_mw)))], dtype=bool)[
        ::-1
    ]


def position_ranges_mw(shape: Shape) -> tuple[Floats, Floats]:
    polytope, unit = shape.polytope(), np.eye(len(shape.hub))
    lowest, highest = (np.array([polytope.maximise(sign * hub) for hub in unit]) for sign in (-1, 1))
    return -_or_infinite(lowest), _or_infinite(highest)


def max_exchange_mw(shape: Shape, source: int, sink: int) -> float:
    """With every other zone at zero and the links free. NaN if the domain has no such point."""
    hubs = np.arange(len(shape.hub))
    polytope = shape.polytope(shape.is_zone & (hubs != source) & (hubs != sink))
    return float(_or_infinite(np.array(polytope.maximise(1.0 * (hubs == source)))))


def _or_infinite(value_mw: Floats) -> Floats:
    return np.where(value_mw > UNBOUNDED_MW / 2, np.inf, value_mw)


@dataclass(frozen=True)
class Slice:
    """A polygon, counter-clockwise. `row` limits the edge from each vertex to the next; -1 for an open side."""

    x_mw: Floats
    y_mw: Floats
    row: Ints
    cleared_mw: Floats  # (x, y)


def two_border_slice(shape: Shape, x: tuple[int, int], y: tuple[int, int], frame_mw: float = UNBOUNDED_MW) -> Slice:
    """Exchanges over two borders, in the plane through the cleared point."""
    unit = np.eye(len(shape.hub))
    axes = np.column_stack([unit[x[0]] - unit[x[1]], unit[y[0]] - unit[y[1]]])
    cleared = np.linalg.lstsq(axes, shape.position_mw)[0]
    normal, limit = shape.ptdf @ axes, shape.ram_mw - shape.ptdf @ (shape.position_mw - axes @ cleared)
    points, rows = frame_mw * np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]]), np.full(4, -1)
    while len(points) and (excess := (normal @ points.T).max(axis=1, initial=-np.inf) - limit).max(initial=0) > 1e-6:
        row = int(excess.argmax())
        points, rows = _clip(points, rows, points @ normal[row] - limit[row], row)
    return Slice(points[:, 0], points[:, 1], rows, cleared.astype(np.float64))


def _clip(points: Floats, rows: Ints, excess: Floats, row: int) -> tuple[Floats, Ints]:
    """Cut a convex polygon by one half-plane, given each vertex's excess over it."""
    kept: list[tuple[Floats, int]] = []
    for here in range(len(points)):
        after = (here + 1) % len(points)
        if excess[here] <= 0:
            kept.append((points[here], rows[here]))
        if (excess[here] <= 0) != (excess[after] <= 0):
            crossing = points[here] + (points[after] - points[here]) * excess[here] / (excess[here] - excess[after])
            kept.append((crossing, row if excess[here] <= 0 else rows[here]))
    distinct = [
        entry for index, entry in enumerate(kept) if np.abs(entry[0] - kept[(index + 1) % len(kept)][0]).max() > 1e-7
    ]
    distinct = distinct or kept[:1]
    return np.array([point for point, _ in distinct]).reshape(-1, 2), np.array(
        [edge for _, edge in distinct], dtype=np.intp
    )

"""The shape of one step's flow-based domain, for any number of hubs."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Bools, Floats, Ids, Ints
from gridmart.solvers.analysis.polytope import Polytope, Ranges

UNBOUNDED_MW = 1e6  # a position that can reach half of this is reported as having no limit
FLAT = 1e-3  # a polygon this thin, relative to its length, shows nothing
OPEN, LINK = -1, -2  # an edge without a limit, and one at a link's rating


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

    def balances(self) -> tuple[Floats, Floats]:
        """`matrix @ position == total`: each island balances, and each link's ends cancel but for its loss."""
        groups = [self.island == island for island in np.unique(self.island)]
        totals = [self.island_total_mw[group][0] for group in groups]
        ends = [self.link == link for link in sorted(set(self.link) - {None}) if (self.link == link).sum() == 2]
        totals += [self.position_mw[end].sum() for end in ends]
        return np.array(groups + ends, dtype=float), np.array(totals)

    def limits(self) -> tuple[Floats, Floats]:
        """`matrix @ position <= upper`: the CNECs, followed by the links' ratings."""
        unit = np.eye(len(self.hub))
        upper_mw = np.concatenate([self.ram_mw, np.fmin(self.max_mw, np.inf), np.fmin(-self.min_mw, np.inf)])
        return np.vstack([self.ptdf, unit, -unit]), upper_mw

    def polytope(self, fixed_at_zero: Bools | None = None) -> Polytope:
        balances, totals = self.balances()
        frame = Ranges(sparse.csr_array(balances), totals, totals)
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
    """A polygon, counter-clockwise. `row` limits the edge from each vertex to the next, or is OPEN or LINK."""

    x_mw: Floats
    y_mw: Floats
    row: Ints
    cleared_mw: Floats  # (x, y)

    @property
    def is_flat(self) -> bool:
        """Whether it is no more than a line or a point."""
        x, y = self.x_mw, self.y_mw
        area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
        return len(x) < 3 or bool(area <= FLAT * np.max([np.ptp(x), np.ptp(y), 1]) ** 2)


def exchange_direction(shape: Shape, source: int, sink: int) -> Floats:
    """By hub: 1 MW from one to the other, with the least link flows that balance every island. NaN if none do."""
    unit, (balances, _) = np.eye(len(shape.hub)), shape.balances()
    direction = unit[source] - unit[sink]
    converters = ~shape.is_zone & (direction == 0)
    if converters.any():
        direction[converters] = np.linalg.lstsq(balances[:, converters], -balances @ direction)[0].round(12)
    return np.asarray(direction if np.abs(balances @ direction).max() < 1e-6 else direction * np.nan)


def plane_limits(shape: Shape, x: tuple[int, int], y: tuple[int, int]) -> tuple[Floats, Floats, Floats]:
    """`normal @ (x, y) <= limit` for each of `limits`, with all other trade as cleared; and the cleared point."""
    axes = np.column_stack([exchange_direction(shape, *x), exchange_direction(shape, *y)])
    cleared = _coordinates(shape, x, y) @ shape.position_mw
    matrix, upper_mw = shape.limits()
    return matrix @ axes, upper_mw - matrix @ (shape.position_mw - axes @ cleared), cleared


def two_border_slice(shape: Shape, x: tuple[int, int], y: tuple[int, int], frame_mw: float = UNBOUNDED_MW) -> Slice:
    """Exchanges over two borders, in the plane through the cleared point."""
    normal, limit, cleared = plane_limits(shape, x, y)
    points, rows = frame_mw * np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]]), np.full(4, OPEN)
    while len(points) and (excess := (normal @ points.T).max(axis=1, initial=-np.inf) - limit).max(initial=0) > 1e-6:
        row = int(excess.argmax())
        points, rows = _clip(points, rows, points @ normal[row] - limit[row], row)
    return Slice(points[:, 0], points[:, 1], np.where(rows < len(shape.ram_mw), rows, LINK), cleared)


def two_border_projection(
    shape: Shape, x: tuple[int, int], y: tuple[int, int], precision: float = 1e-6
) -> Slice | None:
    """The exchanges over two borders that some other trade makes possible; None if they have no limit.

    A market clears at a corner, where a slice of many dimensions can shrink to a point. This shadow of the domain
    cannot. Each edge is pushed outwards until it gains less than `precision` of the polygon's width.
    """
    polytope, coordinates = shape.polytope(), _coordinates(shape, x, y)
    cleared = coordinates @ shape.position_mw

    def farthest(direction: Floats) -> Floats:
        reach = polytope.maximise(direction @ coordinates)
        return coordinates @ polytope.point() + 0 * reach  # NaN if the domain is empty

    corners = [farthest(np.array(side)) for side in ((1.0, 0), (0, 1.0), (-1.0, 0), (0, -1.0))]
    if not np.abs(corners).max() < UNBOUNDED_MW / 4:
        return None
    least_gain = max(precision * np.ptp(corners, axis=0).max(), 1e-4)
    edges = list(zip(corners, corners[1:] + corners[:1], strict=True))[::-1]
    points, rows = [], []
    while edges:
        start, end = edges.pop()
        if (length := np.linalg.norm(end - start)) < 1e-6:
            continue
        outward = np.array([end[1] - start[1], start[0] - end[0]]) / length
        beyond = farthest(outward)
        gain = outward @ (beyond - start)
        if gain > least_gain or (gain > 1e-4 and outward @ (cleared - start) > 1e-4):
            edges += [(beyond, end), (start, beyond)]
        else:
            rent = np.abs(polytope.duals()) * (np.abs(shape.ram_mw) + 1)
            points.append(start)
            rows.append(int(rent.argmax()) if rent.any() else LINK)
    x_mw, y_mw = np.array(points).reshape(-1, 2).T
    return Slice(x_mw, y_mw, np.array(rows, dtype=np.intp), cleared)


def _coordinates(shape: Shape, x: tuple[int, int], y: tuple[int, int]) -> Floats:
    """(2, hubs): turns positions into the two exchanges that come nearest to them."""
    unit = np.eye(len(shape.hub))
    return np.linalg.pinv(np.column_stack([unit[x[0]] - unit[x[1]], unit[y[0]] - unit[y[1]]]))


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

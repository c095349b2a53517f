"""Which rows of a polytope are redundant (Weinhold 2022, 3.3), by LP or by convex hull."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import null_space

from gridmart.errors import RunError
from gridmart.solvers.algebra.arrays import Bools, Floats
from gridmart.solvers.algebra.backends.lazy import optimise
from gridmart.solvers.algebra.backends.live import LiveModel, Status
from gridmart.solvers.system.results import Hubs

HULL_DIMENSIONS = 5  # beyond this a hull costs more than the market
SLACK_MW = 1e-6
ROWS_A_ROUND = 3
_PRIMAL_SIMPLEX = 4


@dataclass(frozen=True)
class Ranges:
    """`lower <= matrix @ x <= upper`."""

    matrix: sparse.csr_array
    lower: Floats
    upper: Floats


class Polytope:
    """A bounded frame and many candidate rows, of which the LP holds only those it has run into."""

    def __init__(self, frame: Ranges, rows: Ranges, lower: Floats, upper: Floats) -> None:
        self.rows = rows
        self.lower, self.upper = rows.lower.copy(), rows.upper.copy()
        self.model = LiveModel(np.zeros(len(lower)), lower, upper, frame.matrix, frame.lower, frame.upper)
        self.model.set_options(simplex_strategy=_PRIMAL_SIMPLEX)
        self.place = np.full(len(rows.upper), -1)

    def maximise(self, direction: Floats, enough: float = -np.inf) -> float:
        """NaN if empty. It may stop early with any upper bound that is not above `enough`."""
        self.model.set_costs(-direction)
        status = optimise(self.model.run, lambda: direction @ self.point() > enough and self._add_violated())
        return float(direction @ self.point()) if status == Status.kOptimal else np.nan

    def _add_violated(self) -> int:
        activity = self.rows.matrix @ self.point()
        excess = np.maximum(activity - self.upper, self.lower - activity)
        if len(violated := np.flatnonzero((excess > SLACK_MW) & (self.place < 0))):
            new = violated[np.argsort(-excess[violated])[:ROWS_A_ROUND]]
            self.place[new] = self.model.row_count + np.arange(len(new))
            self.model.add_rows(self.rows.matrix[new], self.lower[new], self.upper[new])
        return len(violated)

    def point(self) -> Floats:
        """Where the last maximum lies."""
        return self.model.values()

    def duals(self) -> Floats:
        """By candidate row, at the last maximum."""
        return np.where(self.place >= 0, self.model.row_duals()[self.place], 0)

    def set_bounds(self, row: int, lower: float, upper: float) -> None:
        self.lower[row], self.upper[row] = lower, upper
        if self.place[row] >= 0:
            self.model.set_row_bounds(self.place[[row]], self.lower[[row]], self.upper[[row]])

    def drop_if_redundant(self, row: int, symmetric: bool = False) -> bool:
        """Of equal rows, the last one tested stays. In a symmetric polytope one side speaks for both."""
        lower, upper, matrix = self.lower[row], self.upper[row], self.rows.matrix
        direction, cells = np.zeros(matrix.shape[1]), slice(*matrix.indptr[row : row + 2])
        direction[matrix.indices[cells]] = matrix.data[cells]
        self.set_bounds(row, lower - 1, upper + 1)
        sides = [(direction, upper)] if symmetric else [(direction, upper), (-direction, -lower)]
        for side, limit in sides:
            reach = self.maximise(side, limit + SLACK_MW) if np.isfinite(limit) else limit
            if np.isnan(reach):
                raise RunError("No point meets all limits, so no limit can be called redundant.")
            if reach > limit + SLACK_MW:
                self.set_bounds(row, lower, upper)
                return False
        self.set_bounds(row, -np.inf, np.inf)
        return True


def hull_rows(ptdf: Floats, ram_mw: Floats, hubs: Hubs) -> Bools:
    """The rows that shape one step's domain; all of them where a hull cannot tell.

    Seen from a point inside, the facets of a polytope are the vertices of its polar.
    """
    from scipy.spatial import ConvexHull, QhullError  # slow to import, and few runs need it

    everything = np.ones(len(ram_mw), dtype=bool)
    balances = [hubs.island == island for island in set(hubs.island)]
    ends = [(hubs.link == link) & (hubs.min_mw == hubs.min_mw) for link in set(hubs.link) - {None}]
    # A lossy link's ends do not cancel; its small loss leaves the shape all but unchanged.
    basis = null_space(np.array(balances + [end for end in ends if end.sum() == 2], dtype=float))
    if not 0 < basis.shape[1] <= HULL_DIMENSIONS or not len(ram_mw):
        return everything
    bounded = np.eye(len(basis))[~np.isnan(hubs.max_mw)]
    matrix = np.vstack([ptdf, bounded, -bounded])
    upper = np.concatenate([ram_mw, bounded @ np.nan_to_num(hubs.max_mw), -bounded @ np.nan_to_num(hubs.min_mw)])
    slack = upper if upper.min() > 1 else _central_slack(matrix @ basis, upper - matrix @ hubs.position_mw)
    if slack.min() < 1e-3:
        return everything
    points = np.vstack([matrix @ basis / slack[:, None], np.zeros(basis.shape[1])])
    try:
        vertices = (
            [points.argmin(), points.argmax()]
            if basis.shape[1] == 1
            else ConvexHull(points / np.abs(points).max()).vertices
        )
    except QhullError:
        return everything
    return np.isin(np.arange(len(ram_mw)), vertices)


def _central_slack(matrix: Floats, upper: Floats) -> Floats:
    """Each row's slack at the point that leaves most to the tightest one."""
    size = matrix.shape[1]
    rows = sparse.csr_array(np.column_stack([matrix, np.ones(len(upper))]))
    reach = np.append(np.full(size, 1e6), 100.0)
    model = LiveModel(np.append(np.zeros(size), -1), -reach, reach, rows, np.full(len(upper), -np.inf), upper)
    return np.asarray(upper - matrix @ model.values()[:size]) if model.run() == Status.kOptimal else np.zeros(1)

"""A set of equal optima, as the moves that lead from one of them to the others, and two ways to choose among those."""

from dataclasses import dataclass, replace

import clarabel
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridmart.solvers.algebra.arrays import Bools, Floats
from gridmart.solvers.algebra.backends.lazy import optimise
from gridmart.solvers.algebra.backends.live import LiveModel, Status

NO_PRICE = 1e-6  # a reduced cost or a dual below this is rounding
NO_PULL = 1e-9  # MW for each MW of a column's size
FEASIBLE_MW = 1e-7
BINDS_MW = 1e-6
NO_MOVE = 1e-11  # of a column, for each MW that the others move
REGULARISATION = 1e-11  # lets a system with dependent rows be factorised; refinement takes its error out again
REFINEMENTS = 4
DENSE_ROW_TERMS = 12
MOST_POLISHES = 12
SMALL_COEFFICIENT = 0.1
GIVE = 1e-5


@dataclass(frozen=True)
class Face:
    """`lower <= move <= upper` and `row_lower <= matrix @ move <= row_upper`. No move at all is always among them."""

    lower: Floats
    upper: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats

    def after(self, move: Floats) -> "Face":
        """The same set, as moves from the end of this one."""
        activity = self.matrix @ move
        lower, row_lower = np.minimum(self.lower - move, 0), np.minimum(self.row_lower - activity, 0)
        upper, row_upper = np.maximum(self.upper - move, 0), np.maximum(self.row_upper - activity, 0)
        moved = Face(lower, upper, self.matrix, row_lower, row_upper)
        return moved.holding(self.lower == self.upper, self.row_lower == self.row_upper)

    def holding(self, columns: Bools, rows: Bools) -> "Face":
        """Without the moves that change any of these."""
        lower, upper = np.where(columns, 0.0, (self.lower, self.upper))
        return Face(lower, upper, self.matrix, *np.where(rows, 0.0, (self.row_lower, self.row_upper)))

    def with_rows(self, rows: Bools) -> "Face":
        return Face(self.lower, self.upper, self.matrix[rows], self.row_lower[rows], self.row_upper[rows])

    @property
    def tight_rows(self) -> Bools:
        return np.asarray(np.minimum(-self.row_lower, self.row_upper) < BINDS_MW)

    def violated_rows(self, move: Floats) -> Bools:
        activity = self.matrix @ move
        return np.asarray(np.maximum(self.row_lower - activity, activity - self.row_upper) > FEASIBLE_MW)

    def sides_passed(self, move: Floats, by_mw: float) -> Floats:
        """By column and then row: 1 above its upper bound by so much, and -1 below its lower."""
        reached = np.append(move, self.matrix @ move)
        above = reached > np.append(self.upper, self.row_upper) + by_mw
        return 1.0 * above - (reached < np.append(self.lower, self.row_lower) - by_mw)

    def movable(self) -> tuple["Face", Bools]:
        """The part in which something can move, and its columns. Most are fixed by the equalities."""
        columns = self.lower < self.upper
        equalities = self.matrix[self.row_lower == self.row_upper][:, columns]
        # A generic direction, less all that the equalities forbid, is zero in just the columns that they fix.
        direction = np.random.default_rng(0).uniform(1, 2, columns.sum())
        allowed = _nearest_on(equalities, np.zeros(equalities.shape[0]), direction, np.ones(len(direction)))[0]
        columns[columns] = np.abs(allowed) > NO_MOVE
        part = Face(self.lower[columns], self.upper[columns], self.matrix[:, columns], self.row_lower, self.row_upper)
        return part.with_rows(abs(part.matrix).sum(axis=1) > NO_MOVE), columns


def cheapest(face: Face, cost: Floats) -> tuple[Floats, Face]:
    """A move of least cost, and the moves from there that keep that cost."""
    if not cost.any():
        return np.zeros(len(cost)), face
    rows = np.flatnonzero(face.tight_rows)
    model = LiveModel(cost, face.lower, face.upper, face.matrix[rows], face.row_lower[rows], face.row_upper[rows])
    model.set_options(small_matrix_value=1e-12)

    def run() -> Status:
        if (status := model.run()) == Status.kOptimal:
            return status
        model.set_options(simplex_scale_strategy=0)  # scaling can turn a PTDF's rounding into a miss
        model.highs.clearSolver()
        return model.run()

    def add_violated() -> int:
        nonlocal rows
        if len(new := np.setdiff1d(np.flatnonzero(face.violated_rows(model.values())), rows)):
            model.add_rows(face.matrix[new], face.row_lower[new], face.row_upper[new])
            rows = np.append(rows, new)
        return len(new)

    if (status := optimise(run, add_violated)) != Status.kOptimal:
        raise FloatingPointError(status.name[1:])
    move = model.values()
    duals = np.zeros(len(face.row_lower))
    duals[rows] = model.row_duals()
    return move, face.after(move).holding(np.abs(cost - duals @ face.matrix) > NO_PRICE, np.abs(duals) > NO_PRICE)


def nearest(face: Face, wanted: Floats, size: Floats, guess: Floats | None = None) -> Floats:
    """The move with the least sum of `(move - wanted)^2 / size`. A column of infinite size follows the others.

    `guess` is the answer for a set with a few rows less.
    """
    face, columns = face.movable()
    move, wanted, weight, rows = np.zeros(len(wanted)), wanted[columns], 1 / size[columns], face.tight_rows
    if (last := None if guess is None else guess[columns]) is not None:
        rows |= face.violated_rows(2 * last)
    while weight.any():
        problem = _with_give(face.with_rows(rows), wanted, weight)
        found = None if last is None else _mended(*problem, np.pad(last, (0, len(problem[1]) - len(last))))
        if found is None:
            found = _polished(*problem, *_interior_point(*problem))
        move[columns] = last = found[: len(wanted)]
        if not (face.violated_rows(last) & ~rows).any():
            break
        rows |= face.violated_rows(2 * last)  # and those that the next solve could well reach
    return move


def _with_give(face: Face, wanted: Floats, weight: Floats) -> tuple[Face, Floats, Floats]:
    """Rows of PTDFs can differ by little more than rounding, and would then forbid a move on that evidence alone.

    So each may be missed, at a cost that keeps the miss far below the solvers' tolerances.
    """
    cells = face.matrix.tocoo()
    rows = np.unique(cells.row[np.abs(cells.data) < SMALL_COEFFICIENT])
    misses = GIVE * sparse.eye_array(len(face.row_lower), format="csr")[:, rows]
    unbounded = np.full(len(rows), np.inf)
    lower, upper = np.append(face.lower, -unbounded), np.append(face.upper, unbounded)
    wider = replace(face, lower=lower, upper=upper, matrix=sparse.hstack([face.matrix, misses], format="csr"))
    return wider, np.append(wanted, np.zeros(len(rows))), np.append(weight, np.ones(len(rows)))


def _interior_point(face: Face, wanted: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """A move near the best one, and by column and then row: -1 if it ends on its lower bound, and 1 on its upper."""
    matrix = sparse.vstack([sparse.eye_array(len(wanted)), face.matrix], format="csr")
    lower, upper = np.append(face.lower, face.row_lower), np.append(face.upper, face.row_upper)
    equal = lower == upper
    above, below = np.isfinite(lower) & ~equal, np.isfinite(upper) & ~equal
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    found = clarabel.DefaultSolver(
        sparse.diags_array(weight, format="csc"),
        -weight * wanted,
        sparse.vstack([matrix[equal], -matrix[above], matrix[below]], format="csc"),
        np.concatenate([lower[equal], -lower[above], upper[below]]),
        [clarabel.ZeroConeT(equal.sum()), clarabel.NonnegativeConeT(above.sum() + below.sum())],
        settings,
    ).solve()
    binds = np.array(found.s)[equal.sum() :] < np.minimum(np.array(found.z)[equal.sum() :], BINDS_MW)
    side = 1.0 * equal
    side[np.flatnonzero(above)[binds[: above.sum()]]] = -1
    side[np.flatnonzero(below)[binds[above.sum() :]]] = 1
    return np.array(found.x), side


def _polished(face: Face, wanted: Floats, weight: Floats, near: Floats, side: Floats) -> Floats:
    """An interior point stops short of its bounds. With those that bind as equalities, a linear system is exact."""
    for _ in range(MOST_POLISHES):
        move = _on_bounds(face, wanted, weight, near, side)[0]
        if not (beyond := face.sides_passed(move, FEASIBLE_MW)).any():
            return move
        if not beyond[side == 0].any():
            break
        side = np.where(side == 0, beyond, side)
    if not np.isfinite(near).all() or face.sides_passed(near, 10 * FEASIBLE_MW).any():
        raise FloatingPointError("no accurate point")
    return near


def _mended(face: Face, wanted: Floats, weight: Floats, near: Floats) -> Floats | None:
    """The best move, if a few changes to the bounds that `near` meets give one with the right duals."""
    equal = np.append(face.lower == face.upper, face.row_lower == face.row_upper)
    side = np.where(equal, 1, face.sides_passed(near, -BINDS_MW))
    for _ in range(MOST_POLISHES):
        move, pull = _on_bounds(face, wanted, weight, near, side)
        beyond, pulled_off = face.sides_passed(move, FEASIBLE_MW), ~equal & (pull * side < -NO_PULL)
        if not beyond.any() and not pulled_off.any():
            return move
        side = np.where(side == 0, beyond, side * ~pulled_off)
    return None


def _on_bounds(face: Face, wanted: Floats, weight: Floats, near: Floats, side: Floats) -> tuple[Floats, Floats]:
    """The best move with these bounds as equalities, and by column and then row, the gain from raising the bound."""
    column_side, row_side = np.split(side, [len(wanted)])
    move = np.select([column_side < 0, column_side > 0], [face.lower, face.upper], near)
    free, held, duals = column_side == 0, row_side != 0, np.zeros(len(row_side))
    gap = np.where(row_side < 0, face.row_lower, face.row_upper)[held] - face.matrix[held] @ move
    step, duals[held] = _nearest_on(face.matrix[held][:, free], gap, (wanted - move)[free], weight[free])
    move[free] += step
    return move, np.append(weight * (wanted - move) - duals @ face.matrix, duals)


def _nearest_on(matrix: sparse.csr_array, target: Floats, wanted: Floats, weight: Floats) -> tuple[Floats, Floats]:
    """The least weighted sum of squares from `wanted`, with `matrix @ x = target`, and the rows' duals."""
    used, duals = np.diff(matrix.indptr) > 0, np.zeros(len(target))
    if not used.any():
        return wanted * (weight > 0), duals
    system = sparse.block_array([[sparse.diags_array(weight), matrix[used].T], [matrix[used], None]], format="csc")
    nudge = sparse.diags_array(REGULARISATION * np.append(np.ones(len(wanted)), -np.ones(used.sum())))
    # On rows of PTDFs, COLAMD fills in ten times as much. On a long chain of levels, pivoting ruins the other order.
    order = "MMD_AT_PLUS_A" if matrix.nnz > DENSE_ROW_TERMS * used.sum() else "COLAMD"
    factors = splu((system + nudge).tocsc(), permc_spec=order)
    right = np.append(weight * wanted, target[used])
    solution = np.zeros(len(right))
    for _ in range(REFINEMENTS):
        solution += factors.solve(right - system @ solution)
    duals[used] = solution[len(wanted) :]
    return solution[: len(wanted)], duals

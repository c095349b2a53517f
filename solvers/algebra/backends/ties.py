"""One rule for equal optima, so that a small change of the data makes a small change of the result.

The duals of any optimum describe all of them: a column with a reduced cost stays where it is, and so does a row with a
dual. Among those optima, the program's tie-breaks come first. Of what is then left, the one point is taken at which the
sum of each quantity's square over its size is least. Prices stay as they were.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Bools, Floats, Ints, ratio
from gridmart.solvers.algebra.backends.elimination import Elimination
from gridmart.solvers.algebra.backends.face import NO_PRICE, Face, cheapest, nearest
from gridmart.solvers.algebra.backends.flat import Cut, Flat
from gridmart.solvers.algebra.backends.pool import Pool
from gridmart.solvers.algebra.program import STAYS, TOLERANCE_MW, LazyDuals, LazyRows, Solution

ROUNDING_MW = 1e-8
WELL_INSIDE_MW = 100.0
SAME_ROW = 1e-11
UNSETTLED = (
    "Rounding kept some equal optima from being settled by the tie rule. The result is optimal, but may move more than"
    " the data does. Look for extreme costs, ratings or reactances."
)


def settled(flat: Flat, solution: Solution) -> Solution:
    try:
        optima = _Optima(flat, solution)
        return replace(solution, columns=optima.chosen(), lazy_duals=optima.shared_duals())
    except (FloatingPointError, RuntimeError):  # a solver's, and a singular system
        return replace(solution, notes=(*solution.notes, UNSETTLED))


def _has_price(price: Floats, room_mw: Floats) -> Bools:
    """An interior-point method leaves a trace of a price on what lies well inside its bounds."""
    return np.asarray(np.abs(price) > NO_PRICE * np.clip(room_mw, 1, WELL_INSIDE_MW))


def _multiples(matrix: sparse.csr_array) -> tuple[Floats, Ints]:
    """Rows of one kind are multiples of each other. Two generic combinations of the columns tell."""
    multiple, other = (matrix @ np.random.default_rng(0).uniform(1, 2, (matrix.shape[1], 2))).T
    mark = np.arctan(ratio(other, multiple))
    order, kind = np.argsort(mark), np.zeros(len(mark), dtype=np.intp)
    kind[order[1:]] = np.cumsum(np.diff(mark[order]) > SAME_ROW)
    return multiple, kind


class _Optima:
    """Arrays are (steps, columns) or (steps, rows of the pool)."""

    def __init__(self, flat: Flat, solution: Solution) -> None:
        self.flat, self.solution, self.found = flat, solution, solution.columns
        self.pool = pool = Pool(flat)
        self._add([cut for family, keys in solution.met.items() for cut in flat.cuts_of(family, keys)])
        self.duals = pool.duals_of(solution)
        reduced = flat.cost - flat.program.worth(solution, flat.program.rows)
        reduced -= self.duals[:, pool.own :] @ pool.matrix[pool.own :]
        has_cost = _has_price(reduced, np.minimum(self.found - flat.lower, flat.upper - self.found))
        self.size = flat.program.column_sizes()
        is_decided = has_cost | flat.integer | (flat.quadratic()[0] > 0) | (self.size == STAYS)
        self.free = (flat.lower < flat.upper) & ~is_decided
        self.angles = Elimination.of(pool)
        self.free[:, self.angles.columns] = False
        self.rows = pool.violated_and_near(self.found)[1] | (self.duals != 0)
        self.rows[:, : pool.own], self.rows[:, self.angles.rows] = True, False

    def chosen(self) -> Floats:
        """Lazy rows join as the choice violates them."""
        flat, pool, free = self.flat, self.pool, self.free
        to_avoid = flat.program.column_tie_breaks()
        # A quantity counts from zero, or from its upper bound if more of it is preferred.
        rest = np.where(to_avoid < 0, flat.upper, np.clip(0, flat.lower, flat.upper))
        checked = self.found
        while True:
            move, face = cheapest(self._face(), to_avoid[free])
            guess = None if checked is self.found else (checked - self.found)[free] - move
            move += nearest(face, (rest - self.found)[free] - move, self.size[free], guess)
            if np.abs(move).max(initial=0) < ROUNDING_MW:
                return self.found
            values = self.found.copy()
            values[free] += move
            values = np.where(values < flat.lower + ROUNDING_MW, flat.lower, values)
            values = self.angles.complete(np.where(values > flat.upper - ROUNDING_MW, flat.upper, values))
            changed = np.flatnonzero(np.abs(values - checked).max(axis=1) > ROUNDING_MW).tolist()
            self._add([cut for step in changed for cut in flat.violated(step, values[step], pool.known)])
            violated, near = pool.violated_and_near(values)
            rows, checked = pool.padded(self.rows, False), values
            lacking = ~rows & (np.arange(pool.size) >= pool.own)
            if not (violated & lacking).any():
                return values
            # Each round costs as much as the first, so rows that the next could well reach join too.
            further = pool.violated_and_near(self.found + 2 * (values - self.found))[0]
            self.rows = rows | (lacking & (near | further))

    def shared_duals(self) -> dict[LazyRows, LazyDuals]:
        """Lazy rows that say the same, such as those of two equal circuits, share their dual."""
        pool, duals = self.pool, self.pool.padded(self.duals, 0.0)
        activity = pool.activity(self.found)
        side = 1.0 * (activity > pool.upper - TOLERANCE_MW) - (activity < pool.lower + TOLERANCE_MW)
        linear = np.zeros(pool.size, dtype=bool)
        for cut, rows in pool.places():
            linear[rows] = not cut.family.conic
        (step, row), (multiple, kind) = np.nonzero(linear & (side != 0)), _multiples(pool.matrix)
        alike = np.unique([step, kind[row], np.sign(multiple[row]) * side[step, row]], axis=1, return_inverse=True)[1]
        total, squares = (1.0 * np.bincount(alike, each * multiple[row]) for each in (duals[step, row], multiple[row]))
        twin = np.bincount(alike)[alike] > 1
        duals[step[twin], row[twin]] = (ratio(total, squares)[alike] * multiple[row])[twin]
        return self.flat.binding(pool.lazy_duals(duals)) if twin.any() else self.solution.lazy_duals

    def _add(self, cuts: list[Cut]) -> None:
        self.pool.add([self._with_margin(cut) if cut.family.conic else cut for cut in cuts])

    def _with_margin(self, cut: Cut) -> Cut:
        """The columns in a cone stay as they are, so its norm is a constant."""
        family, watched = cut.family, self.solution[cut.family.watched][cut.step]
        norm = family.activity(cut.step, cut.keys, watched) - family.terms(cut.step, cut.keys) @ watched
        return replace(cut, offset=cut.offset + norm)

    def _face(self) -> Face:
        flat, pool, free, rows = self.flat, self.pool, self.free, self.rows
        in_steps = self.angles.block(np.nonzero(rows), np.nonzero(free))
        matrix = sparse.vstack([in_steps, flat.coupling_matrix[:, free.ravel()]], format="csr")
        activity = np.append(pool.activity(self.found)[rows], flat.coupling_matrix @ self.found.ravel())
        lower = np.append(pool.lower[rows], flat.coupling_lower)
        upper = np.append(pool.upper[rows], flat.coupling_upper)
        coupling_duals = [self.solution.duals[each].ravel() for each in flat.coupling_rows]
        duals = np.concatenate([pool.padded(self.duals, 0.0)[rows], *coupling_duals])
        held = (lower == upper) | _has_price(duals, np.minimum(activity - lower, upper - activity))
        room = (flat.lower - self.found)[free], (flat.upper - self.found)[free]
        face = Face(*room, matrix, np.minimum(lower - activity, 0), np.maximum(upper - activity, 0))
        return face.holding(np.zeros(free.sum(), dtype=bool), held)

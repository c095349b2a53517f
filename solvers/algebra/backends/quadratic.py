"""Quadratic costs on the live LP: chords find the active set, and one linear system gives its exact optimum.

Each curved column is a centre plus pieces on either side, which widen geometrically. After a solve the centre moves to
the solution and the pieces narrow. An interior-point method stalls on national grids, and ends between equal optima.
"""

import copy

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridmart.solvers.algebra.arrays import Bools, Floats
from gridmart.solvers.algebra.backends.coupled import WindowSolver, starting_basis
from gridmart.solvers.algebra.backends.explain import NUMERICAL
from gridmart.solvers.algebra.backends.flat import Budget, Flat, stacked
from gridmart.solvers.algebra.program import Solution

KINKS = np.array([0.0, 1, 4, 16, 64, np.inf])  # distances from the centre, in units of the spacing
FIRST_SPACING = 2.0  # per MWh of marginal cost
FARTHEST = 1e6  # per MWh: where the last piece of a column without a bound ends
TOLERANCE = 1e-6  # in MW, and per MWh
MOST_ROUNDS = 60


def solve_quadratic(flat: Flat, budget: Budget) -> Solution:
    chords = _Chords(flat, budget)
    spacing = FIRST_SPACING
    for _ in range(MOST_ROUNDS):
        chords.place(spacing)
        values, duals = chords.solve()
        error = chords.price_error(values, duals)
        if exact := chords.exact_optimum(values):
            return chords.solution(*exact)
        if error <= TOLERANCE:
            return chords.solution(values, duals)
        chords.centre, spacing = values[chords.curved], min(max(error, TOLERANCE) / 4, 4 * spacing)
    raise flat.failure(NUMERICAL.format("the quadratic costs did not converge"))


class _Chords:
    """Arrays are over all columns of the window, unless they are by curved column."""

    def __init__(self, flat: Flat, budget: Budget) -> None:
        self.flat, self.lower, self.upper = flat, flat.lower.ravel(), flat.upper.ravel()
        slope, guess = np.zeros((2, *flat.lower.shape))
        for each in flat.program.quadratic:
            slope[:, each.columns.column], guess[:, each.columns.column] = each.slope, each.guess
        curved = (slope > 0) & (flat.lower < flat.upper)
        self.slope, self.curved = (slope * flat.weight[:, None]).ravel(), np.flatnonzero(curved)
        self.centre = np.clip(guess, flat.lower, flat.upper).ravel()[self.curved]

        at_guess = copy.copy(flat)
        at_guess.lower, at_guess.upper = flat.lower.copy(), flat.upper.copy()
        at_guess.lower[curved] = at_guess.upper[curved] = self.centre
        self.solver = WindowSolver(flat, budget, starting_basis(at_guess, budget))
        self.own_rows = flat.window_rows()
        count = len(KINKS) - 1
        self.direction = np.repeat([1.0, -1.0], count)
        self.pieces = self.solver.add_copies(np.repeat(self.curved, 2 * count), np.tile(self.direction, curved.sum()))

    def place(self, spacing: float) -> None:
        """Lays the pieces around the centre."""
        slope, centre = self.slope[self.curved, None], self.centre[:, None]
        room = np.stack([self.upper[self.curved, None] - centre, centre - self.lower[self.curved, None]], axis=1)
        ends = np.minimum(np.minimum(KINKS * spacing, FARTHEST) / slope[:, None], room.clip(0))
        width = np.diff(ends).reshape(len(centre), len(self.direction))
        middle = ((ends[..., 1:] + ends[..., :-1]) / 2).reshape(len(centre), len(self.direction))
        cost = self.direction * (self.solver.cost[self.curved, None] + slope * centre) + slope * middle
        model = self.solver.model
        model.set_bounds(self.curved, self.centre, self.centre)
        model.set_bounds(self.pieces, np.zeros(width.size), width.ravel())
        model.set_costs(np.append(self.solver.cost, cost))

    def solve(self) -> tuple[Floats, Floats]:
        values = self.solver.solve().ravel()
        return values, self.solver.duals()

    def _rows(self) -> tuple[sparse.csr_array, Floats, Floats]:
        matrices, lower, upper = zip(self.own_rows, self.flat.cut_rows(self.solver.cuts), strict=True)
        return stacked(list(matrices), len(self.lower)), np.concatenate(lower), np.concatenate(upper)

    def _regret(self, values: Floats, duals: Floats, matrix: sparse.csr_array) -> Floats:
        """By column: what a move within its bounds would gain per MWh."""
        return _regret(self.solver.cost + self.slope * values - duals @ matrix, values, self.lower, self.upper)

    def price_error(self, values: Floats, duals: Floats) -> float:
        return float(self._regret(values, duals, self._rows()[0])[self.curved].max(initial=0))

    def exact_optimum(self, values: Floats) -> tuple[Floats, Floats] | None:
        """The optimum with the LP's active set, if that is the right one."""
        matrix, row_lower, row_upper = self._rows()
        basic, slack_rows = self.solver.basic()
        free: Bools = basic | ((self.slope > 0) & (values > self.lower + 1e-9) & (values < self.upper - 1e-9))
        activity, active = matrix @ values, np.flatnonzero(~slack_rows)
        bound = np.where(activity - row_lower < row_upper - activity, row_lower, row_upper)
        bound = np.where(np.isfinite(bound), bound, activity)

        block = matrix[active][:, free]
        system = sparse.block_array([[sparse.diags_array(self.slope[free]), -block.T], [block, None]], format="csc")
        gradient = self.solver.cost + self.slope * values
        right = np.concatenate([-gradient[free], (bound - activity)[active]])
        try:
            factors = splu(system)
        except RuntimeError:
            return None
        step = factors.solve(right)
        step += factors.solve(right - system @ step)
        values, duals = values.copy(), np.zeros(len(bound))
        values[free] += step[: free.sum()]
        duals[active] = step[free.sum() :]

        activity = matrix @ values
        errors = (
            np.maximum(self.lower - values, values - self.upper),
            np.maximum(row_lower - activity, activity - row_upper),
            self._regret(values, duals, matrix),
            _regret(duals, activity, row_lower, row_upper),
        )
        if not np.concatenate(errors).max() <= TOLERANCE:
            return None
        cuts = self.solver.violated(values.reshape(self.flat.lower.shape))
        self.solver.add(cuts)
        return None if cuts else (values, duals)

    def solution(self, values: Floats, duals: Floats) -> Solution:
        duals = np.append(duals, np.zeros(self.solver.model.row_count - len(duals)))
        return self.solver.solution(values.reshape(self.flat.lower.shape), duals)


def _regret(marginal_cost: Floats, values: Floats, lower: Floats, upper: Floats) -> Floats:
    return np.maximum(-marginal_cost * (values < upper - TOLERANCE), marginal_cost * (values > lower + TOLERANCE))

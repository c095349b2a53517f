"""Quadratic costs on the live LP: chords find the active set, and one linear system gives its exact optimum.

Each curved column is a centre plus pieces on either side, which widen geometrically. After a solve the centre moves to
the solution and the pieces narrow. An interior-point method stalls on national grids, and ends between equal optima.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Floats
from gridmart.solvers.algebra.backends.active_set import TOLERANCE, Problem, optimum_near, regret
from gridmart.solvers.algebra.backends.coupled import WindowSolver
from gridmart.solvers.algebra.backends.explain import NUMERICAL
from gridmart.solvers.algebra.backends.flat import Budget, Flat, stacked
from gridmart.solvers.algebra.backends.start import priced_costs, starting_basis
from gridmart.solvers.algebra.program import Solution

KINKS = np.array([0.0, 1, 2, 4, 16, 64, np.inf])  # distances from the centre, in units of the spacing
FIRST_SPACING = 2.0  # per MWh of marginal cost
FARTHEST = 1e6  # per MWh: where the last piece of a column without a bound ends
WORTH_A_TRY = 0.5  # per MWh: with larger errors, the active set is hardly ever right
MOST_ROUNDS = 60


def solve_quadratic(flat: Flat, budget: Budget) -> Solution:
    chords = _Chords(flat, budget)
    spacing = FIRST_SPACING
    for _ in range(MOST_ROUNDS):
        point = chords.solve()
        error = chords.price_error(point)
        if error <= WORTH_A_TRY:
            point = chords.priced_for_more(point)
            if exact := chords.exact_optimum(point):
                return chords.solver.solution(flat, *exact)
            if (error := chords.price_error(point)) <= TOLERANCE:
                return chords.solver.solution(flat, *point)
        spacing = min(max(error, TOLERANCE) / 4, 4 * spacing)
        chords.move(point.values, spacing)
    raise flat.failure(NUMERICAL.format("the quadratic costs did not converge"))


class _Point(NamedTuple):
    values: Floats  # (steps, the program's columns)
    duals: Floats  # (steps, rows of the pool)
    coupling_duals: Floats


class _Chords:
    def __init__(self, flat: Flat, budget: Budget) -> None:
        self.flat = flat
        self.slope, guess = flat.quadratic()
        self.is_curved = (self.slope > 0) & (flat.lower < flat.upper)
        self.curved = np.flatnonzero(self.is_curved.any(axis=0))
        self.direction = np.repeat([1.0, -1.0], len(KINKS) - 1)
        original = np.repeat(self.curved, len(self.direction))
        cells = np.tile(self.direction, len(self.curved)), (original, np.arange(len(original)))
        self.copies = sparse.csr_array(cells, shape=(flat.columns, len(original)))
        self.wide = flat.with_copies(self.copies)
        self._place(guess, FIRST_SPACING)
        self.solver = WindowSolver(self.wide, budget, starting_basis(self.wide, budget))

    def _place(self, around: Floats, spacing: float) -> None:
        """Lays the pieces around a point, at which it fixes the curved columns."""
        flat, wide, curved = self.flat, self.wide, self.curved
        is_curved = self.is_curved[:, curved, None]
        centre, slope = around[:, curved, None], np.where(is_curved, self.slope[:, curved, None], 1)
        room = np.stack([flat.upper[:, curved, None] - centre, centre - flat.lower[:, curved, None]], axis=2)
        ends = np.minimum(np.minimum(KINKS * spacing, FARTHEST) / slope[..., None], room.clip(0))
        width = np.diff(ends).reshape(*centre.shape[:2], len(self.direction)) * is_curved
        middle = ((ends[..., 1:] + ends[..., :-1]) / 2).reshape(width.shape)
        rising = slope * (self.direction * centre + middle) / flat.weight[:, None, None]
        wide.cost[:, flat.columns :] = (self.direction * flat.cost[:, curved, None] + rising).reshape(flat.steps, -1)
        wide.upper[:, flat.columns :] = width.reshape(flat.steps, -1)
        for bound in (wide.lower, wide.upper):
            bound[:, : flat.columns][self.is_curved] = around[self.is_curved]

    def move(self, around: Floats, spacing: float) -> None:
        solver = self.solver
        self._place(around, spacing)
        solver.cost = priced_costs(self.wide, solver.priced_in)
        solver.restart(*solver.basis(), margin=2 * spacing)

    def solve(self) -> _Point:
        values, own = self.solver.solve(), self.flat.columns
        values = values[:, :own] + values[:, own:] @ self.copies.T
        return _Point(values, self.solver.duals, self.solver.coupling_duals)

    def priced_for_more(self, point: _Point) -> _Point:
        self.solver.price_a_little_more()
        return _Point(point.values, self.solver.duals, self.solver.coupling_duals)

    def _reduced_costs(self, point: _Point) -> Floats:
        duals = self.solver.pool.padded(point.duals, 0.0)
        linear = self.solver.cost - self.solver.worth(duals, point.coupling_duals)
        return linear[:, : self.flat.columns] + self.slope * point.values

    def price_error(self, point: _Point) -> float:
        gain = regret(self._reduced_costs(point), point.values, self.flat.lower, self.flat.upper)
        return float(gain[self.is_curved].max(initial=0))

    def _widened(self, values: Floats) -> Floats:
        return np.pad(values, ((0, 0), (0, self.copies.shape[1])))

    def exact_optimum(self, point: _Point) -> _Point | None:
        """The optimum, if the LP's active set is the right one or nearly so."""
        flat, solver, pool = self.flat, self.solver, self.solver.pool
        basic, slack, coupling_slack = solver.basis()
        inside = (point.values > flat.lower + 1e-9) & (point.values < flat.upper - 1e-9)
        has_basic_piece = basic[:, flat.columns :] @ abs(self.copies).T > 0
        free = basic[:, : flat.columns] | has_basic_piece | (self.is_curved & inside)
        held = solver.place >= 0
        held[:, : pool.own] = True
        own_columns = np.flatnonzero(self._widened(np.ones(free.shape)))
        matrix = stacked([pool.in_window(held), self.wide.coupling_matrix], basic.size)[:, own_columns]
        problem = Problem(
            cost=solver.cost[:, : flat.columns].ravel(),
            slope=self.slope.ravel(),
            lower=flat.lower.ravel(),
            upper=flat.upper.ravel(),
            matrix=matrix,
            row_lower=np.append(pool.lower[held], flat.coupling_lower),
            row_upper=np.append(pool.upper[held], flat.coupling_upper),
        )
        found = optimum_near(problem, point.values.ravel(), free.ravel(), ~np.append(slack[held], coupling_slack))
        if found is None:
            return None
        values, duals = found[0].reshape(free.shape), np.zeros(held.shape)
        duals[held], coupling_duals = np.split(found[1], [held.sum()])
        return None if solver.violated_rows(self._widened(values)).any() else _Point(values, duals, coupling_duals)

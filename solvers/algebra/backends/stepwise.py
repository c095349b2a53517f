"""Steps solved one by one on the same live model, so that lazy rows and the basis carry over."""

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, Ints, at_step
from gridmart.solvers.algebra.backends.explain import raise_unless_optimal
from gridmart.solvers.algebra.backends.flat import Budget, Cut, Flat
from gridmart.solvers.algebra.backends.lazy import MetRows, optimise
from gridmart.solvers.algebra.backends.live import LiveModel, Status
from gridmart.solvers.algebra.program import LazyRows, Solution


class StepSolver:
    def __init__(self, flat: Flat, cost: Floats, budget: Budget) -> None:
        self.flat, self.cost, self.budget = flat, cost, budget
        self.model = LiveModel(
            cost[0], flat.lower[0], flat.upper[0], flat.step_matrix, flat.step_lower[0], flat.step_upper[0]
        )
        self.model.start_with(flat.defined, flat.defining)
        self.own_rows = np.arange(flat.step_lower.shape[1])
        self.varying = np.flatnonzero(((flat.lower != flat.lower[0]) | (flat.upper != flat.upper[0])).any(axis=0))
        self.costs_vary = bool((cost != cost[0]).any())
        self.met = MetRows(flat, self._add, by_step=False)
        # By family: the keys in the model, the rows that hold them, and their offsets.
        self.held: dict[LazyRows, tuple[Ints, Ints, Floats]] = {}
        self.values: Floats = np.zeros(flat.columns)

    def solve(self, step: int) -> Status:
        def add_violated() -> bool:
            self.values = self.model.values()
            return self.met.add_violated([(step, self.values)])

        self._move_to(step)
        return optimise(lambda: self.model.run(self.budget.seconds_left), add_violated)

    def duals(self, step: int) -> Floats:
        flat, duals = self.flat, self.model.row_duals()
        # The duals are unique if there are as many free columns as binding rows.
        free, binding = (flat.lower[step] < self.values) & (self.values < flat.upper[step]), duals != 0
        binding[flat.priced] = True
        if free.sum() >= binding.sum():
            return duals
        return self.model.duals_for_more(flat.priced, flat.step_lower[step, flat.priced])

    def _move_to(self, step: int) -> None:
        flat, model = self.flat, self.model
        model.set_bounds(self.varying, flat.lower[step, self.varying], flat.upper[step, self.varying])
        model.set_row_bounds(self.own_rows, flat.step_lower[step], flat.step_upper[step])
        if self.costs_vary:
            model.set_costs(self.cost[step])
        for family, (keys, rows, offset) in self.held.items():
            lower, upper = family.bounds(step, keys)
            model.set_row_bounds(rows, lower - at_step(offset, step), upper - at_step(offset, step))

    def _add(self, cuts: list[Cut]) -> None:
        for cut in cuts:
            keys, rows, offset = cut.keys, self.model.row_count + np.arange(len(cut.keys)), cut.offset
            if cut.family in self.held:
                old_keys, old_rows, old_offset = self.held[cut.family]
                keys, rows, offset = (
                    np.append(old_keys, keys),
                    np.append(old_rows, rows),
                    np.hstack([old_offset, offset]),
                )
            self.held[cut.family] = keys, rows, offset
            self.model.add_rows(cut.matrix, *cut.bounds(cut.step))


def solve_stepwise(flat: Flat, budget: Budget) -> Solution:
    solver = StepSolver(flat, flat.cost, budget)
    columns, step_duals, cut_duals = np.empty(flat.lower.shape), np.empty(flat.step_lower.shape), []
    for step in range(flat.steps):
        raise_unless_optimal(solver.solve(step), flat, solver.met.cuts, step)
        duals = solver.duals(step)
        columns[step], step_duals[step] = solver.values, duals[solver.own_rows]
        cut_duals += [(family, step, keys, duals[rows]) for family, (keys, rows, _) in solver.held.items()]
    return flat.solution(columns, step_duals, np.zeros(0), cut_duals)

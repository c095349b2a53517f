"""Whole units: a schedule within the gap, and then the LP of that schedule, which gives prices.

The relaxation is tight, so rounding it often proves the gap. Only otherwise does HiGHS branch.
"""

from collections.abc import Callable

import numpy as np

from gridmart.solvers.algebra.arrays import Floats
from gridmart.solvers.algebra.backends.explain import raise_unless_optimal
from gridmart.solvers.algebra.backends.flat import Budget, Flat
from gridmart.solvers.algebra.backends.lazy import MetRows, optimise
from gridmart.solvers.algebra.backends.live import STEEPEST_EDGE, LiveModel, Status
from gridmart.solvers.algebra.program import Solution


class IntegerSolver:
    def __init__(self, flat: Flat, budget: Budget) -> None:
        self.flat, self.budget = flat, budget
        self.met = MetRows(flat, lambda cuts: self.model.add_rows(*flat.cut_rows(cuts)), by_step=True)
        cost = flat.cost * flat.weight[:, None]
        self.model = LiveModel(cost.ravel(), flat.lower.ravel(), flat.upper.ravel(), *flat.window_rows())
        self.model.set_options(simplex_dual_edge_weight_strategy=STEEPEST_EDGE)
        self.integers = np.flatnonzero(np.tile(flat.integer, flat.steps))

    def _values(self) -> Floats:
        return self.model.values().reshape(self.flat.lower.shape)

    def _optimise(self, run: Callable[[], Status]) -> tuple[Status, Floats]:
        return optimise(run, lambda: self.met.add_violated(enumerate(self._values()))), self._values()

    def solve(self, timed: bool = True) -> Floats:
        status, values = self._optimise(lambda: self.model.run(self.budget.seconds_left if timed else 1e20))
        raise_unless_optimal(status, self.flat, self.met.cuts)
        return values

    def schedule(self, values: Floats) -> Floats:
        return values.ravel()[self.integers].round()

    def solve_with(self, schedule: Floats) -> Floats:
        self.model.set_bounds(self.integers, schedule, schedule)
        return self.solve(timed=False)

    def duals(self) -> Floats:
        """Of the model's rows; at a kink, those for a little more demand."""
        flat = self.flat
        priced = np.arange(flat.step_lower.size).reshape(flat.steps, -1)[:, flat.priced].ravel()
        return self.model.duals_for_more(priced, flat.step_lower.ravel()[priced])

    def dive(self, values: Floats) -> Floats | None:
        """A whole schedule near the relaxed one: the units that are most nearly on are turned on, a few at a time."""
        model, integers, status = self.model, self.integers, Status.kOptimal
        lower, upper = self.flat.lower.ravel()[integers], self.flat.upper.ravel()[integers]
        at_least = lower.copy()
        while status == Status.kOptimal:
            online = values.ravel()[integers]
            share = np.where(np.abs(online - online.round()) < 1e-6, 0, online % 1)
            if not share.any():
                break
            chosen = share >= share.max() / 2
            at_least[chosen] = np.ceil(online[chosen])
            model.set_bounds(integers, at_least, upper)
            status, values = self._optimise(lambda: model.run_warm(self.budget.seconds_left))
        model.set_bounds(integers, lower, upper)
        return values if status == Status.kOptimal else None

    def branch(self, schedule: Floats | None) -> tuple[Floats, float]:
        """The MILP's schedule, from this one if there is one, and the bound on its optimum."""
        model, flat, integers = self.model, self.flat, self.integers
        model.set_integer(integers, True)
        # The gap is relative to the whole cost, constants included.
        model.highs.changeObjectiveOffset(flat.total_cost(np.zeros(flat.lower.shape)))
        bound = -np.inf

        def run() -> Status:
            nonlocal schedule, bound
            if schedule is not None:
                model.highs.setSolution(len(integers), integers.astype(np.int32), schedule)
            model.set_options(presolve="on", mip_rel_gap=self.budget.mip_gap, time_limit=self.budget.seconds_left)
            status, info = model.run(), model.highs.getInfo()
            bound = max(bound, float(info.mip_dual_bound))
            if status == Status.kOptimal or (status == Status.kTimeLimit and np.isfinite(info.mip_gap)):
                schedule = self.schedule(model.values())
            elif status != Status.kTimeLimit or schedule is None:
                raise_unless_optimal(status, flat, self.met.cuts)
            return status

        # Another MILP round costs far more than a few idle rows.
        optimise(run, lambda: self.met.add_violated(enumerate(self._values()), in_every_step=True))
        assert schedule is not None
        model.set_integer(integers, False)
        return schedule, bound


def solve_integer(flat: Flat, budget: Budget) -> Solution:
    solver = IntegerSolver(flat, budget)
    relaxed = solver.solve()
    bound, values = flat.total_cost(relaxed), solver.dive(relaxed)
    if values is None or flat.mip_gap(values, bound) > budget.mip_gap:
        schedule, proved = solver.branch(None if values is None else solver.schedule(values))
        bound, branched = max(bound, proved), solver.solve_with(schedule)
        # If time ran out, rows that the MILP had not met can make its schedule the dearer one.
        values = branched if values is None else min(branched, values, key=flat.total_cost)
    values = solver.solve_with(solver.schedule(values))
    return flat.window_solution(values, solver.duals(), solver.met.cuts, flat.mip_gap(values, bound))

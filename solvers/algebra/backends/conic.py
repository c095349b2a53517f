"""The CVXPY back end: cone programs, and any stage on any solver the user has."""

import warnings
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Floats, at_step, take
from gridmart.solvers.algebra.backends.explain import NUMERICAL, TIMED_OUT, infeasibility
from gridmart.solvers.algebra.backends.flat import Budget, Cut, Flat, SolveError, stacked
from gridmart.solvers.algebra.backends.lazy import MetRows, optimise
from gridmart.solvers.algebra.backends.live import Status
from gridmart.solvers.algebra.program import Solution

_ACCURACY: dict[str, dict[str, float]] = {
    "CLARABEL": {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-11, "tol_feas": 1e-10, "max_iter": 500},
    "OSQP": {"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iter": 1_000_000},
    "SCS": {"eps": 1e-9},
}
_TIME_LIMIT = {
    "CLARABEL": "time_limit",
    "HIGHS": "time_limit",
    "OSQP": "time_limit",
    "SCS": "time_limit_secs",
    "GUROBI": "TimeLimit",
}
_MIP_GAP = {"HIGHS": "mip_rel_gap", "GUROBI": "MIPGap"}
_INEXACT = (
    "The solver {} stopped short of its accuracy, so costs and prices may be inexact."
    " Look for extreme costs, ratings or reactances, or try another `solver`."
)
_SNAP_MW = 1e-7
_BINDS_MW = 1e-4  # a limit with more room than this, and than its dual, does not bind


def installed_solvers() -> list[str]:
    return list(cp.installed_solvers())


def solve_conic(flat: Flat, budget: Budget, solver: str) -> Solution:
    lower, upper = flat.lower.ravel().copy(), flat.upper.ravel().copy()
    integer, met = np.tile(flat.integer, flat.steps), MetRows(flat, lambda _: None, by_step=True)
    problem: _Problem
    values, bound = flat.lower, np.nan

    def run() -> Status:
        nonlocal problem, values
        problem = _Problem(flat, list(met.cuts), lower, upper, integer)
        values = problem.solve(solver, budget).reshape(flat.lower.shape)
        return Status.kTimeLimit if integer.any() and problem.problem.status == cp.USER_LIMIT else Status.kOptimal

    optimise(run, lambda: met.add_violated(enumerate(values)))
    if integer.any():  # prices come from one more solve, with the integers fixed
        bound = flat.total_cost(values) - problem.absolute_gap(budget.mip_gap)
        lower[integer] = upper[integer] = values.ravel()[integer].round()
        integer, budget = np.zeros_like(integer), Budget()
        optimise(run, lambda: met.add_violated(enumerate(values)))
    gap = flat.mip_gap(values, bound) if flat.integer.any() else np.nan
    solution = _without_slack_duals(flat.window_solution(values, problem.row_duals(), met.cuts, gap))
    return solution if problem.is_exact(solver, budget) else replace(solution, notes=(_INEXACT.format(solver),))


def _without_slack_duals(solution: Solution) -> Solution:
    """An interior-point method leaves a trace of a dual on limits that do not bind."""
    lazy = {}
    for family, found in solution.lazy_duals.items():
        watched, room_mw = solution[family.watched], np.empty(len(found.at))
        for step in np.unique(found.at):
            here = found.at == step
            activity, (lower, upper) = (
                family.activity(step, found.key[here], watched[step]),
                family.bounds(step, found.key[here]),
            )
            room_mw[here] = np.minimum(activity - lower, upper - activity)
        lazy[family] = take(found, room_mw <= np.maximum(np.abs(found.dual), _BINDS_MW))
    return replace(solution, lazy_duals=lazy)


class _Problem:
    """One CVXPY problem. Columns that are fixed, or that only cost, are left out: they upset interior-point methods."""

    def __init__(self, flat: Flat, cuts: list[Cut], lower: Floats, upper: Floats, integer: Any) -> None:
        self.flat, self.cuts, self.lower, self.upper = flat, cuts, lower, upper
        matrices, lowers, uppers = zip(flat.window_rows(), flat.cut_rows(cuts), strict=True)
        matrix, low, high = stacked(list(matrices), len(lower)), np.concatenate(lowers), np.concatenate(uppers)
        is_idle = (np.bincount(matrix.indices, minlength=len(lower)) == 0) & (flat.cost.ravel() > 0) & (lower >= 0)
        self.free = (lower < upper) & ~is_idle
        self.fixed = np.where(self.free, 0.0, lower)
        whole = np.flatnonzero(integer[self.free])
        self.x = cp.Variable(
            int(self.free.sum()), bounds=[lower[self.free], upper[self.free]], integer=(whole,) if len(whole) else False
        )
        conic = np.concatenate([np.zeros(len(lowers[0]), bool), *(np.full(len(c.keys), c.family.conic) for c in cuts)])
        equal = low == high
        below, above = np.isfinite(high) & ~equal & ~conic, np.isfinite(low) & ~equal
        # Each entry: the rows, their constraint, and the sign that turns its dual into d(cost)/d(bound).
        self.constraints: list[tuple[Any, Any, float]] = []
        self.row_count = len(low)
        if equal.any():
            self.constraints.append((equal, self._linear(matrix[equal]) == low[equal], -1.0))
        if below.any():
            self.constraints.append((below, self._linear(matrix[below]) <= high[below], -1.0))
        if above.any():
            self.constraints.append((above, self._linear(matrix[above]) >= low[above], 1.0))
        if conic.any():
            self.constraints.append((conic, self._linear(matrix[conic]) + self._norms() <= high[conic], -1.0))
        self.problem = cp.Problem(cp.Minimize(self._objective()), [entry[1] for entry in self.constraints])

    def _linear(self, matrix: sparse.csr_array) -> Any:
        return matrix[:, self.free] @ self.x + matrix @ self.fixed

    def _objective(self) -> Any:
        flat = self.flat
        total = (flat.cost * flat.weight[:, None]).ravel()[self.free] @ self.x
        if not flat.program.quadratic:
            return total
        slope = np.zeros(flat.lower.shape)
        for each in flat.program.quadratic:
            slope[:, each.columns.column] = each.slope * flat.weight[:, None]
        return total + cp.quad_form(self.x, cp.psd_wrap(sparse.diags_array(slope.ravel()[self.free]).tocsc())) / 2

    def _norms(self) -> Any:
        matrices, centres, floors = [], [], []
        for cut in self.cuts:
            if cut.family.conic:
                cones = cut.family.cones(cut.step, cut.keys)
                matrices.append((cut.step, cones.terms @ self.flat.watched[cut.family]))
                centres.append(cones.centre - cones.terms @ at_step(cut.family.watched.constant, cut.step))
                floors.append(cones.floor)
        distance = self._linear(self.flat.in_window(matrices)) - np.concatenate(centres)
        return cp.norm(cp.vstack([distance, np.concatenate(floors)]), 2, axis=0)

    def solve(self, solver: str, budget: Budget, usual_accuracy: bool = False) -> Floats:
        # A warm start would keep the last solve's tolerances.
        options: dict[str, float] = {"warm_start": False} if usual_accuracy else dict(_ACCURACY.get(solver, {}))
        if solver in _TIME_LIMIT and np.isfinite(budget.deadline):
            options[_TIME_LIMIT[solver]] = budget.seconds_left
        if solver in _MIP_GAP and self.problem.is_mixed_integer():
            options[_MIP_GAP[solver]] = budget.mip_gap
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # `is_exact` hears of an inexact point
                self.problem.solve(solver=solver, **options)
        except (cp.SolverError, ValueError) as error:  # ValueError is for a status that CVXPY does not know
            raise self.flat.failure(NUMERICAL.format(error)) from error
        status = self.problem.status
        if status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE, cp.settings.INFEASIBLE_OR_UNBOUNDED):
            raise infeasibility(self.flat, self.cuts)
        if status == cp.USER_LIMIT and not self._has_incumbent():
            raise self.flat.failure(TIMED_OUT if budget.seconds_left < 0.01 else NUMERICAL.format(status))
        if self.x.value is None:
            raise self.flat.failure(NUMERICAL.format(status))
        values = self.fixed.copy()
        values[self.free] = self.x.value
        values = np.where(values < self.lower + _SNAP_MW, self.lower, values)
        return np.where(values > self.upper - _SNAP_MW, self.upper, values)

    def is_exact(self, solver: str, budget: Budget) -> bool:
        """We ask for more digits than usual. A point short of them counts if a usual solve finds the same optimum."""
        if self.problem.status == cp.OPTIMAL:
            return True
        found = self.problem.value
        try:
            self.solve(solver, budget, usual_accuracy=True)
        except SolveError:
            return False
        return bool(self.problem.status == cp.OPTIMAL and np.isclose(self.problem.value, found, rtol=1e-7, atol=1e-6))

    def _has_incumbent(self) -> bool:
        """A MILP that was stopped returns values even if it has found no schedule."""
        if not self.problem.is_mixed_integer() or self.x.value is None:
            return False
        if not np.isfinite(getattr(self.problem.solver_stats.extra_stats, "mip_gap", 0)):
            return False
        return all(np.max(constraint.violation()) < 1e-3 for _, constraint, _ in self.constraints)

    def absolute_gap(self, asked: float) -> float:
        """Between the MILP's schedule and its bound. A solver that does not tell is taken at the gap it was given."""
        stats = self.problem.solver_stats.extra_stats
        if hasattr(stats, "mip_dual_bound"):
            return float(stats.objective_function_value - stats.mip_dual_bound)
        if hasattr(stats, "ObjBound"):
            return float(stats.ObjVal - stats.ObjBound)
        return float(asked * abs(self.problem.value))

    def row_duals(self) -> Floats:
        duals = np.zeros(self.row_count)
        for rows, constraint, sign in self.constraints:
            duals[rows] += sign * np.ravel(constraint.dual_value)
        return duals

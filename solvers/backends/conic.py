"""The CVXPY back end: quadratic and cone programs, and any stage on any solver the user has."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from solvers.arrays import Floats, at_step
from solvers.backends.explain import NUMERICAL, TIMED_OUT, infeasibility
from solvers.backends.flat import Budget, Cut, Flat, stacked
from solvers.program import LazyRows, Solution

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
_SNAP_MW = 1e-7


def installed_solvers() -> list[str]:
    return list(cp.installed_solvers())


def solve_conic(flat: Flat, budget: Budget, solver: str) -> Solution:
    lower, upper = flat.lower.ravel().copy(), flat.upper.ravel().copy()
    integer = np.tile(flat.integer, flat.steps)
    cuts: list[Cut] = []
    known: list[dict[LazyRows, set[int]]] = [{} for _ in range(flat.steps)]
    gap = np.nan
    while True:
        problem = _Problem(flat, cuts, lower, upper, integer)
        values = problem.solve(solver, budget).reshape(flat.lower.shape)
        if new := [cut for step in range(flat.steps) for cut in flat.violated(step, values[step], known[step])]:
            cuts += new
        elif integer.any():  # prices come from one more solve, with the integers fixed
            gap = getattr(problem.problem.solver_stats.extra_stats, "mip_gap", budget.mip_gap)
            lower[integer] = upper[integer] = values.ravel()[integer].round()
            integer, budget = np.zeros_like(integer), Budget()
        else:
            return flat.window_solution(values, problem.row_duals(), cuts, gap)


class _Problem:
    """One CVXPY problem. Fixed columns are left out, since they upset interior-point methods."""

    def __init__(self, flat: Flat, cuts: list[Cut], lower: Floats, upper: Floats, integer: Any) -> None:
        self.flat, self.cuts, self.lower, self.upper = flat, cuts, lower, upper
        self.free = lower < upper
        self.fixed = np.where(self.free, 0.0, lower)
        whole = np.flatnonzero(integer[self.free])
        self.x = cp.Variable(
            int(self.free.sum()), bounds=[lower[self.free], upper[self.free]], integer=(whole,) if len(whole) else False
        )
        matrices, lowers, uppers = zip(flat.window_rows(), flat.cut_rows(cuts), strict=True)
        matrix, low, high = stacked(list(matrices), len(lower)), np.concatenate(lowers), np.concatenate(uppers)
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
        for expr, slope in flat.program.quadratic:
            matrix = expr.window_matrix(flat.steps, flat.columns)
            offset = matrix @ self.fixed + np.broadcast_to(expr.constant, slope.shape).ravel()
            weight, matrix = (slope * flat.weight[:, None]).ravel(), matrix[:, self.free]
            hessian = cp.psd_wrap((matrix.T @ (matrix * weight[:, None])).tocsc())
            total += cp.quad_form(self.x, hessian) / 2 + ((weight * offset) @ matrix) @ self.x
        return total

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

    def solve(self, solver: str, budget: Budget) -> Floats:
        options = dict(_ACCURACY.get(solver, {}))
        if solver in _TIME_LIMIT and np.isfinite(budget.deadline):
            options[_TIME_LIMIT[solver]] = budget.seconds_left
        if solver in _MIP_GAP and self.problem.is_mixed_integer():
            options[_MIP_GAP[solver]] = budget.mip_gap
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # we ask for more digits than we need; the result checks judge
                self.problem.solve(solver=solver, **options)
        except cp.SolverError as error:
            raise self.flat.failure(NUMERICAL.format(error)) from error
        status = self.problem.status
        if status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE, cp.settings.INFEASIBLE_OR_UNBOUNDED):
            raise infeasibility(self.flat, self.cuts)
        if status == cp.USER_LIMIT and not (self.problem.is_mixed_integer() and self.x.value is not None):
            raise self.flat.failure(TIMED_OUT if budget.seconds_left < 0.01 else NUMERICAL.format(status))
        if self.x.value is None:
            raise self.flat.failure(NUMERICAL.format(status))
        values = self.fixed.copy()
        values[self.free] = self.x.value
        values = np.where(values < self.lower + _SNAP_MW, self.lower, values)
        return np.where(values > self.upper - _SNAP_MW, self.upper, values)

    def row_duals(self) -> Floats:
        duals = np.zeros(self.row_count)
        for rows, constraint, sign in self.constraints:
            duals[rows] += sign * np.ravel(constraint.dual_value)
        return duals

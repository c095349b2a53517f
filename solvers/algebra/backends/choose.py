"""Sends a program to the back end that suits it."""

import time

import numpy as np

from gridmart.solvers.algebra.backends.coupled import solve_coupled
from gridmart.solvers.algebra.backends.explain import NUMERICAL
from gridmart.solvers.algebra.backends.flat import Budget, Flat
from gridmart.solvers.algebra.backends.integer import solve_integer
from gridmart.solvers.algebra.backends.lossy import solve_lossy
from gridmart.solvers.algebra.backends.quadratic import solve_quadratic
from gridmart.solvers.algebra.backends.stepwise import solve_stepwise
from gridmart.solvers.algebra.backends.ties import settled
from gridmart.solvers.algebra.program import Program, Solution


def solve(program: Program, solver: str = "auto", seconds: float | None = None, mip_gap: float = 0.0) -> Solution:
    flat = Flat(program)
    return settled(flat, _any_optimum(flat, solver, Budget(time.monotonic() + (seconds or np.inf), mip_gap)))


def _any_optimum(flat: Flat, solver: str, budget: Budget) -> Solution:
    program = flat.program
    if solver.startswith("cvxpy:") or any(family.conic for family in program.lazy):
        from gridmart.solvers.algebra.backends.conic import solve_conic  # importing CVXPY takes a second

        return solve_conic(flat, budget, {"auto": "CLARABEL"}.get(solver, solver.removeprefix("cvxpy:").upper()))
    try:
        if solution := solve_lossy(flat, budget):
            return solution

        if program.quadratic:
            return solve_quadratic(flat, budget)
        if flat.integer.any():
            return solve_integer(flat, budget)
        if flat.coupling_rows:
            return solve_coupled(flat, budget)
        return solve_stepwise(flat, budget)
    except FloatingPointError as error:
        raise flat.failure(NUMERICAL.format(error)) from error

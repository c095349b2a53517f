"""The exact optimum of a quadratic program from a guess at its active set, by a linear system for each guess."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Bools, Floats
from gridmart.solvers.algebra.backends.elimination import factorised

TOLERANCE = 1e-6  # in MW, and per MWh
MOST_GUESSES = 12
MOST_MISTAKES = 100  # a guess with more is not worth correcting


@dataclass(frozen=True)
class Problem:
    """Least `cost . x + slope . x^2 / 2`, with x and `matrix @ x` within their bounds."""

    cost: Floats
    slope: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats


def regret(marginal_cost: Floats, values: Floats, lower: Floats, upper: Floats) -> Floats:
    """What a move within the bounds would gain per MWh."""
    return np.maximum(-marginal_cost * (values < upper - TOLERANCE), marginal_cost * (values > lower + TOLERANCE))


def optimum_near(problem: Problem, values: Floats, free: Bools, active: Bools) -> tuple[Floats, Floats] | None:
    """Values and duals that meet every condition of optimality, or None."""
    most_mistakes = MOST_MISTAKES
    for _ in range(MOST_GUESSES):
        if (solved := _stationary_point(problem, values, free, active)) is None:
            return None
        values, duals = solved
        activity, reduced = problem.matrix @ values, problem.cost + problem.slope * values - duals @ problem.matrix
        beyond = ~(np.maximum(problem.lower - values, values - problem.upper) <= TOLERANCE)
        violated = ~(np.maximum(problem.row_lower - activity, activity - problem.row_upper) <= TOLERANCE)
        held_back = ~(regret(reduced, values, problem.lower, problem.upper) <= TOLERANCE)
        idle = ~(regret(duals, activity, problem.row_lower, problem.row_upper) <= TOLERANCE)
        mistakes = beyond.sum() + violated.sum() + held_back.sum() + idle.sum()
        if not mistakes:
            return values, duals
        if mistakes > most_mistakes:
            return None
        most_mistakes = min(most_mistakes, 2 * mistakes + 2)
        free, active = (free | held_back) & ~beyond, (active & ~idle) | violated
        values = np.where(beyond, np.clip(values, problem.lower, problem.upper), values)
    return None


def _stationary_point(problem: Problem, values: Floats, free: Bools, active: Bools) -> tuple[Floats, Floats] | None:
    """Moves the free columns, with each active row on its nearer bound. None if that does not fix them."""
    rows, lower, upper = problem.matrix[active], problem.row_lower[active], problem.row_upper[active]
    activity = rows @ values
    bound = np.where(activity - lower < upper - activity, lower, upper)
    bound = np.where(np.isfinite(bound), bound, activity)
    block = rows[:, free]
    system = sparse.block_array([[sparse.diags_array(problem.slope[free]), -block.T], [block, None]], format="csc")
    right = np.concatenate([-(problem.cost + problem.slope * values)[free], bound - activity])
    try:
        factors = factorised(system)
    except RuntimeError:
        return None
    step = factors.solve(right)
    step += factors.solve(right - system @ step)
    values, duals = values.copy(), np.zeros(len(active))
    values[free] += step[: free.sum()]
    duals[active] = step[free.sum() :]
    return values, duals

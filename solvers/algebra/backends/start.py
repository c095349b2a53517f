"""A basis from which to solve a coupled window. A cold start on a day of a national grid is slow.

The coupling rows are priced into the costs, and each step is solved alone. The steps' bases together are optimal for
everything but the coupling rows, which the dual simplex method then repairs.
"""

from dataclasses import dataclass

import numpy as np

from gridmart.solvers.algebra.arrays import Bools, Floats, Ints
from gridmart.solvers.algebra.backends.flat import Budget, Cut, Flat, stacked
from gridmart.solvers.algebra.backends.lazy import MetRows, optimise
from gridmart.solvers.algebra.backends.live import LiveModel, Status
from gridmart.solvers.algebra.backends.stepwise import StepSolver


@dataclass(frozen=True)
class Start:
    """Rows are the steps' own, and then those of the cuts."""

    coupling_duals: Floats
    coupling_slack: Bools
    cuts: list[Cut]
    values: Floats  # (steps, columns)
    basic: Bools
    duals: Floats  # (steps, rows)
    slack: Bools


def priced_costs(flat: Flat, coupling_duals: Floats) -> Floats:
    return np.asarray(
        flat.cost * flat.weight[:, None] - (coupling_duals @ flat.coupling_matrix).reshape(flat.cost.shape)
    )


def starting_basis(flat: Flat, budget: Budget) -> Start | None:
    """None if some step has no optimum on its own."""
    coupling_duals = _guess_coupling_duals(flat, budget) if flat.coupling_rows else np.zeros(0)
    cost = priced_costs(flat, coupling_duals)
    solver = StepSolver(flat, cost, budget)
    values, basic, found = np.empty(cost.shape), np.empty(cost.shape, bool), []
    for step in range(flat.steps):
        if solver.solve(step) != Status.kOptimal:
            return None
        values[step], (basic[step], slack_rows) = solver.values, solver.model.basic()
        found.append((solver.model.row_duals(), slack_rows))
    # A row that a step had not met yet is slack there.
    duals, slack = np.zeros((flat.steps, solver.model.row_count)), np.ones((flat.steps, solver.model.row_count), bool)
    for step, (step_duals, slack_rows) in enumerate(found):
        duals[step, : len(step_duals)], slack[step, : len(step_duals)] = step_duals, slack_rows
    families = [family for family in flat.program.lazy if family in solver.held]
    cuts = [Cut.join([cut for cut in solver.met.cuts if cut.family is family]) for family in families]
    order = np.concatenate([solver.own_rows, *(solver.held[family][1] for family in families)])

    levels, level_rows = _levels(flat, cost)
    basic.ravel()[levels] = True
    coupling_slack = ~np.isin(np.arange(len(coupling_duals)), level_rows)
    return Start(coupling_duals, coupling_slack, cuts, values, basic, duals[:, order], slack[:, order])


def _levels(flat: Flat, cost: Floats) -> tuple[Ints, Ints]:
    """The free-of-cost columns that only coupling equalities hold, each with its first row.

    Basic from the start, a storage's levels spare a pivot for each step.
    """
    in_steps = np.zeros(flat.columns, dtype=bool)
    for matrix in (flat.step_matrix, *flat.watched.values()):
        in_steps[matrix.indices] = True
    candidates = np.flatnonzero(~in_steps & (flat.lower < flat.upper) & (np.abs(cost) < 1e-9))
    by_column = flat.coupling_matrix[:, candidates].tocsc()
    held = np.diff(by_column.indptr) > 0
    rows, first = np.unique(by_column.indices[by_column.indptr[:-1][held]], return_index=True)
    equal = flat.coupling_lower[rows] == flat.coupling_upper[rows]
    return candidates[held][first][equal], rows[equal]


def _guess_coupling_duals(flat: Flat, budget: Budget) -> Floats:
    """Water values and their like, from the window's mean step. Only equalities can be priced in."""
    equalities = [(rows.lower == rows.upper).all(axis=0) for rows in flat.coupling_rows]
    matrices, targets = [flat.step_matrix], []
    for rows, equal in zip(flat.coupling_rows, equalities, strict=True):
        matrices.append(rows.expr.step_matrix(flat.columns)[equal])
        # The first step's bound also holds the state that the window inherits.
        typical = rows.lower[0] / flat.steps if len(rows.lower) == 1 else rows.lower[1:].mean(axis=0)
        targets.append(typical[equal])
    model = LiveModel(
        flat.cost.mean(axis=0),
        flat.lower.mean(axis=0),
        flat.upper.mean(axis=0),
        stacked(matrices, flat.columns),
        np.concatenate([flat.step_lower.mean(axis=0), *targets]),
        np.concatenate([flat.step_upper.mean(axis=0), *targets]),
    )
    model.start_with(flat.defined, flat.defining)

    def add(cuts: list[Cut]) -> None:
        for cut in cuts:
            model.add_rows(cut.matrix, *cut.bounds(0))

    met = MetRows(flat, add, by_step=False)
    status = optimise(lambda: model.run(budget.seconds_left), lambda: met.add_violated([(0, model.values())]))
    duals = model.row_duals()[flat.step_matrix.shape[0] :] if status == Status.kOptimal else np.zeros(model.row_count)
    guesses, start = [], 0
    for rows, equal in zip(flat.coupling_rows, equalities, strict=True):
        guess = np.zeros(rows.lower.shape)
        guess[:, equal] = duals[start : start + equal.sum()]
        guesses.append(guess.ravel())
        start += equal.sum()
    return np.concatenate(guesses)

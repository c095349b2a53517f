"""Why a solve gave no optimum, in the user's own ids."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridmart.errors import some
from gridmart.solvers.algebra.arrays import Floats
from gridmart.solvers.algebra.backends.flat import Cut, Flat, SolveError, stacked
from gridmart.solvers.algebra.backends.live import LiveModel, Status

TIMED_OUT = "the solver reached `time_limit_seconds`. Raise it, or shorten `window_hours`."
NUMERICAL = "the solver ended with status '{}'. Look for extreme costs, ratings or reactances, or try another `solver`."


def raise_unless_optimal(status: Status, flat: Flat, cuts: list[Cut], step: int | None = None) -> None:
    if status == Status.kTimeLimit:
        raise flat.failure(TIMED_OUT, step)
    if status in (Status.kInfeasible, Status.kUnboundedOrInfeasible):
        raise infeasibility(flat, cuts, step)
    if status != Status.kOptimal:
        raise flat.failure(NUMERICAL.format(status.name[1:]), step)


class _Row(NamedTuple):
    at: int
    name: str
    label: str


def infeasibility(flat: Flat, cuts: list[Cut], step: int | None = None) -> SolveError:
    """Names rows that cannot all hold: those with a dual when the total violation is minimised."""
    steps = range(flat.steps) if step is None else [step]
    named = [_Row(at, rows.name, label) for at in steps for rows in flat.step_rows for label in rows.labels]
    if step is None:
        for rows in flat.coupling_rows:
            named += [_Row(at, rows.name, label) for at in range(len(rows.lower)) for label in rows.labels]
        blocks = [flat.window_rows(), flat.cut_rows(cuts)]
    else:
        blocks = [(flat.step_matrix, flat.step_lower[step], flat.step_upper[step])]
        blocks += [(cut.matrix, *cut.bounds(step)) for cut in cuts]
    for cut in cuts:
        named += [_Row(cut.step if step is None else step, cut.family.name, cut.family.label(key)) for key in cut.keys]
    matrices, lower, upper = zip(*blocks, strict=True)
    bounds = flat.lower[steps].ravel(), flat.upper[steps].ravel()
    conflict = _conflict(stacked(list(matrices), len(bounds[0])), np.concatenate(lower), np.concatenate(upper), *bounds)
    if not conflict:
        return flat.failure(
            "no solution was found, though the linear rows agree. Relax minimum outputs, minimum up and"
            " down times or the risk level; or look for a cost without a bound.",
            step,
        )
    labels: dict[str, dict[str, None]] = {}
    for row in conflict:
        labels.setdefault(named[row].name, {})[named[row].label] = None
    listing = "; ".join(f"{name} ({some(found)})" for name, found in labels.items())
    when = sorted({int(flat.program.step[named[row].at]) for row in conflict})
    return SolveError(f"infeasible. Within the plants' limits, these cannot all hold: {listing}.", when)


def _conflict(
    matrix: sparse.csr_array, row_lower: Floats, row_upper: Floats, lower: Floats, upper: Floats
) -> list[int]:
    slack = sparse.eye_array(matrix.shape[0])
    zeros = np.zeros(2 * matrix.shape[0])
    elastic = sparse.hstack([matrix, slack, -slack], format="csr")
    cost = np.append(np.zeros(len(lower)), zeros + 1)
    model = LiveModel(cost, np.append(lower, zeros), np.append(upper, zeros + np.inf), elastic, row_lower, row_upper)
    if model.run() != Status.kOptimal or cost @ model.values() < 1e-7:
        return []
    return np.flatnonzero(np.abs(model.row_duals()) > 1e-7).tolist()

"""Steps that storage, ramps or commitment tie together, solved as one HiGHS model.

A cold start on a day of a national grid is slow. So the coupling rows are first priced into the
costs, each step is solved alone, and the steps' bases together make the start: it is optimal for
everything but the coupling rows, which the dual simplex method then repairs.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Bools, Floats, Ints
from gridmart.solvers.algebra.backends.explain import raise_unless_optimal
from gridmart.solvers.algebra.backends.flat import Budget, Cut, Flat, stacked
from gridmart.solvers.algebra.backends.live import LiveModel, Status
from gridmart.solvers.algebra.backends.stepwise import StepSolver
from gridmart.solvers.algebra.program import LazyRows, Solution


@dataclass(frozen=True)
class Start:
    coupling_duals: Floats
    cost: Floats  # with the coupling rows priced in
    cuts: list[Cut]
    basic: Bools
    at_upper: Bools
    basic_rows: Bools


class WindowSolver:
    def __init__(self, flat: Flat, budget: Budget, start: Start | None) -> None:
        self.flat, self.budget, self.start = flat, budget, start
        self.cuts: list[Cut] = []
        self.known: list[dict[LazyRows, set[int]]] = [{} for _ in range(flat.steps)]
        self.cost = (flat.cost * flat.weight[:, None] if start is None else start.cost).ravel()
        self.copies: sparse.csr_array | None = None  # turns the model's columns into the program's
        self.model = LiveModel(self.cost, flat.lower.ravel(), flat.upper.ravel(), *flat.window_rows())
        if start is not None:
            self.add(start.cuts)
            self.model.set_basis(start.basic, start.at_upper, start.basic_rows, np.zeros_like(start.basic_rows))

    def add(self, cuts: list[Cut]) -> None:
        matrix, lower, upper = self.flat.cut_rows(cuts)
        self.model.add_rows(matrix if self.copies is None else matrix @ self.copies, lower, upper)
        self.cuts += cuts
        for cut in cuts:
            self.known[cut.step].setdefault(cut.family, set()).update(cut.keys.tolist())

    def add_copies(self, columns: Ints, factor: Floats) -> Ints:
        """New columns, each of which counts as so much of an old one. Returns their places."""
        count, new = len(self.cost), np.arange(len(columns))
        copies = sparse.csr_array((factor, (columns, new)), shape=(count, len(new)))
        rows = stacked([self.flat.window_rows()[0], self.flat.cut_rows(self.cuts)[0]], count)
        self.model.add_columns((rows @ copies).tocsc())
        self.copies = sparse.hstack([sparse.eye_array(count), copies], format="csr")
        return count + new

    def basic(self) -> tuple[Bools, Bools]:
        """Which of the program's columns, and which rows, are in the basis."""
        columns, rows = self.model.basic()
        return columns if self.copies is None else abs(self.copies) @ columns > 0, rows

    def violated(self, values: Floats) -> list[Cut]:
        return [cut for step, known in enumerate(self.known) for cut in self.flat.violated(step, values[step], known)]

    def solve(self, timed: bool = True) -> Floats:
        while True:
            status = self.model.run(self.budget.seconds_left if timed else 1e20)
            raise_unless_optimal(status, self.flat, self.cuts)
            values = self.model.values() if self.copies is None else self.copies @ self.model.values()
            values = values.reshape(self.flat.lower.shape)
            if not (cuts := self.violated(values)):
                return values
            self.add(cuts)

    def duals(self) -> Floats:
        """Of the model's rows; at a kink, those for a little more demand."""
        flat = self.flat
        priced = np.arange(flat.step_lower.size).reshape(flat.steps, -1)[:, flat.priced].ravel()
        return self.model.duals_for_more(priced, flat.step_lower.ravel()[priced])

    def solution(self, values: Floats, duals: Floats, mip_gap: float = np.nan) -> Solution:
        if self.start is not None:
            duals[self.flat.step_lower.size :][: len(self.start.coupling_duals)] += self.start.coupling_duals
        return self.flat.window_solution(values, duals, self.cuts, mip_gap)

    def fix_integers(self) -> float:
        """Solve the MILP and fix its integers, so that a last LP gives prices. Returns the bound on its optimum."""
        model, flat = self.model, self.flat
        integers = np.flatnonzero(np.tile(flat.integer, flat.steps))
        model.set_integer(integers, True)
        # The gap is relative to the whole cost, constants included.
        model.highs.changeObjectiveOffset(flat.total_cost(np.zeros(flat.lower.shape)))
        bound, schedule = -np.inf, None
        while True:
            model.set_options(presolve="on", mip_rel_gap=self.budget.mip_gap, time_limit=self.budget.seconds_left)
            status = model.run()
            info = model.highs.getInfo()
            bound = max(bound, float(info.mip_dual_bound))
            if status == Status.kOptimal or (status == Status.kTimeLimit and np.isfinite(info.mip_gap)):
                schedule = model.values()[integers].round()
            elif status != Status.kTimeLimit or schedule is None:
                raise_unless_optimal(status, flat, self.cuts)
            if status != Status.kOptimal or not (cuts := self.violated(model.values().reshape(flat.lower.shape))):
                break
            self.add(self._in_every_step(cuts))
            model.highs.setSolution(len(integers), integers.astype(np.int32), schedule)
        assert schedule is not None
        model.set_integer(integers, False)
        model.set_bounds(integers, schedule, schedule)
        return bound

    def _in_every_step(self, cuts: list[Cut]) -> list[Cut]:
        """Another MILP round costs far more than a few idle rows."""
        more = []
        for cut in cuts:
            for step, known in enumerate(self.known):
                seen = known.setdefault(cut.family, set())
                applies = np.isfinite(cut.bounds(step)).any(axis=0)
                keys = [key for key in cut.keys[applies].tolist() if key not in seen]
                if keys:
                    seen.update(keys)
                    more.append(self.flat.cut(cut.family, step, np.array(keys)))
        return cuts + more


def solve_coupled(flat: Flat, budget: Budget) -> Solution:
    solver = WindowSolver(flat, budget, None if flat.integer.any() else starting_basis(flat, budget))
    values, gap = solver.solve(), np.nan
    if flat.integer.any():
        bound = solver.fix_integers()
        values = solver.solve(timed=False)
        gap = flat.mip_gap(values, bound)
    return solver.solution(values, solver.duals(), gap)


def starting_basis(flat: Flat, budget: Budget) -> Start | None:
    coupling_duals = _guess_coupling_duals(flat, budget) if flat.coupling_rows else np.zeros(0)
    cost = flat.cost * flat.weight[:, None] - (coupling_duals @ flat.coupling_matrix()).reshape(flat.cost.shape)
    solver = StepSolver(flat, cost, budget)
    basic, at_upper, basic_rows = np.empty(cost.shape, bool), np.empty(cost.shape, bool), []
    for step in range(flat.steps):
        if solver.solve(step) != Status.kOptimal:
            return None
        basic[step], in_basis = solver.model.basic()
        at_upper[step] = solver.values >= flat.upper[step]
        basic_rows.append(in_basis)
    # A row that a step had not met yet is slack there.
    slack = np.array([np.append(rows, np.ones(solver.model.row_count - len(rows), bool)) for rows in basic_rows])
    cuts, slack_cuts = [], []
    for family, (keys, rows, offset) in solver.held.items():
        ever_binding = ~slack[:, rows].all(axis=0)
        cut = Cut(family, 0, keys[ever_binding], solver.matrix_of(family)[ever_binding], offset[:, ever_binding])
        for step in range(flat.steps):
            cuts.append(replace(cut, step=step))
            slack_cuts.append(slack[step, rows[ever_binding]])
    own = slack[:, solver.own_rows].ravel()
    all_rows = np.concatenate([own, np.ones(len(coupling_duals), bool), *slack_cuts])
    return Start(coupling_duals, cost, cuts, basic.ravel(), at_upper.ravel(), all_rows)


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
    known: dict[LazyRows, set[int]] = {}
    while (solved := model.run(budget.seconds_left) == Status.kOptimal) and (
        cuts := flat.violated(0, model.values(), known)
    ):
        for cut in cuts:
            model.add_rows(cut.matrix, *cut.bounds(0))
    duals = model.row_duals()[flat.step_matrix.shape[0] :] if solved else np.zeros(model.row_count)
    guesses, start = [], 0
    for rows, equal in zip(flat.coupling_rows, equalities, strict=True):
        guess = np.zeros(rows.lower.shape)
        guess[:, equal] = duals[start : start + equal.sum()]
        guesses.append(guess.ravel())
        start += equal.sum()
    return np.concatenate(guesses)

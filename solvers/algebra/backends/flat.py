"""A program as plain matrices, for one step or for the whole window, with its lazy rows so far."""

import copy
import time
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridmart.errors import RunError
from gridmart.solvers.algebra.arrays import Floats, Ints, at_step
from gridmart.solvers.algebra.program import LazyDuals, LazyRows, Program, Rows, Solution


class SolveError(RunError):
    """A solver gave no optimum for these steps of the data set."""

    def __init__(self, reason: str, steps: list[int]) -> None:
        super().__init__(reason, steps)
        self.reason = reason
        self.steps = steps

    def __str__(self) -> str:
        return self.reason


@dataclass(frozen=True)
class Budget:
    deadline: float = np.inf  # on the monotonic clock
    mip_gap: float = 0.0

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 1e-6)


@dataclass(frozen=True)
class Cut:
    """Some lazy rows of one step, over one step's columns."""

    family: LazyRows
    step: int
    keys: Ints
    matrix: sparse.csr_array
    offset: Floats  # (1 or steps, keys): what the watched constants contribute

    @staticmethod
    def join(cuts: list["Cut"]) -> "Cut":
        """One cut from several of the same family."""
        keys, offset = np.concatenate([cut.keys for cut in cuts]), np.hstack([cut.offset for cut in cuts])
        matrix = stacked([cut.matrix for cut in cuts], cuts[0].matrix.shape[1])
        return Cut(cuts[0].family, cuts[0].step, keys, matrix, offset)

    def bounds(self, step: int) -> tuple[Floats, Floats]:
        lower, upper = self.family.bounds(step, self.keys)
        offset = at_step(self.offset, step)
        return lower - offset, upper - offset


class Flat:
    def __init__(self, program: Program) -> None:
        for name, expr in (
            *((rows.name, rows.expr) for rows in program.rows),
            *((each.name, each.watched) for each in program.lazy),
        ):
            if np.isnan(expr.constant).any():
                raise RunError(
                    f"'{name}' refers to a value that is not a number, or to a plant that shares its column."
                )
        self.program = program
        self.steps, self.columns = program.steps, program.columns
        self.lower, self.upper, self.integer = program.column_bounds()
        self.cost = program.column_costs()
        # Relative weights keep the solvers' tolerances the same for any step length.
        self.weight = program.weight_h / program.weight_h.mean()
        self.step_rows = [rows for rows in program.rows if not rows.couples_steps]
        self.coupling_rows = [rows for rows in program.rows if rows.couples_steps and rows.expr.size]
        self.step_matrix = stacked([rows.expr.step_matrix(self.columns) for rows in self.step_rows], self.columns)
        self.step_lower = np.hstack([np.zeros((self.steps, 0)), *(rows.lower for rows in self.step_rows)])
        self.step_upper = np.hstack([np.zeros((self.steps, 0)), *(rows.upper for rows in self.step_rows)])
        self.priced = self._places(program.priced)
        self.watched = {family: family.watched.step_matrix(self.columns) for family in program.lazy}
        blocks = [rows.expr.window_matrix(self.steps, self.columns, rows.summed) for rows in self.coupling_rows]
        self.coupling_matrix = stacked(blocks, self.steps * self.columns)
        self.coupling_lower = np.concatenate([np.zeros(0), *(rows.lower.ravel() for rows in self.coupling_rows)])
        self.coupling_upper = np.concatenate([np.zeros(0), *(rows.upper.ravel() for rows in self.coupling_rows)])
        self.defined = self.defining = np.zeros(0, dtype=np.intp)  # the columns, and the step rows
        if program.defined and program.defined.rows in self.step_rows:
            self.defined = program.defined.columns
            self.defining = self._places(program.defined.rows)[program.defined.places]

    def _places(self, wanted: Rows | None) -> Ints:
        sizes = [rows.expr.size for rows in self.step_rows]
        return np.flatnonzero(np.repeat([rows is wanted for rows in self.step_rows], sizes))

    def quadratic(self) -> tuple[Floats, Floats]:
        """(steps, columns): the slope of each marginal cost, with its step's weight, and a guess within the bounds."""
        slope, guess = np.zeros((2, *self.lower.shape))
        for each in self.program.quadratic:
            slope[:, each.columns.column], guess[:, each.columns.column] = each.slope, each.guess
        return slope * self.weight[:, None], np.clip(guess, self.lower, self.upper)

    def with_copies(self, copies: sparse.csr_array) -> "Flat":
        """With more columns in each step, fixed at zero. `copies` says how much of each old column one counts as."""
        wide, nothing = copy.copy(self), np.zeros((self.steps, copies.shape[1]))
        to_old = sparse.hstack([sparse.eye_array(self.columns), copies], format="csr")
        wide.columns = to_old.shape[1]
        wide.lower, wide.upper, wide.cost = (np.hstack([old, nothing]) for old in (self.lower, self.upper, self.cost))
        wide.step_matrix = self.step_matrix @ to_old
        wide.coupling_matrix = self.coupling_matrix @ sparse.kron(sparse.eye_array(self.steps), to_old, format="csr")
        wide.watched = {family: matrix @ to_old for family, matrix in self.watched.items()}
        return wide

    def window_rows(self) -> tuple[sparse.csr_array, Floats, Floats]:
        """Every step's own rows, step by step, and then the coupling rows."""
        own = sparse.kron(sparse.eye_array(self.steps), self.step_matrix, format="csr")
        lower, upper = np.append(self.step_lower, self.coupling_lower), np.append(self.step_upper, self.coupling_upper)
        return stacked([own, self.coupling_matrix], self.steps * self.columns), lower, upper

    def cut(self, family: LazyRows, step: int, keys: Ints) -> Cut:
        terms = family.terms(step, keys)
        return Cut(family, step, keys, terms @ self.watched[family], (terms @ family.watched.constant.T).T)

    def cuts_of(self, family: LazyRows, keys: Ints) -> list[Cut]:
        """Each row is taken from the first step in which it has a bound."""
        cuts = []
        for step in range(self.steps):
            if len(keys) and (applies := np.isfinite(family.bounds(step, keys)).any(axis=0)).any():
                cuts.append(self.cut(family, step, keys[applies]))
                keys = keys[~applies]
        return cuts

    def violated(self, step: int, solution: Floats, known: dict[LazyRows, set[int]]) -> list[Cut]:
        """The new rows that one step's solution violates. They are entered in `known`."""
        cuts = []
        for family, matrix in self.watched.items():
            values = matrix @ solution + at_step(family.watched.constant, step)
            seen = known.setdefault(family, set())
            keys = [key for key in family.violated(step, values).tolist() if key not in seen]
            if keys:
                seen.update(keys)
                cuts.append(self.cut(family, step, np.array(keys)))
        return cuts

    def in_window(self, matrices: list[tuple[int, sparse.csr_array]]) -> sparse.csr_array:
        """Stack (step, rows over that step's columns) into rows over the window's columns."""
        width = self.steps * self.columns
        moved = [
            sparse.csr_array((m.data, m.indices + step * self.columns, m.indptr), shape=(m.shape[0], width))
            for step, m in matrices
        ]
        return stacked(moved, width)

    def cut_rows(self, cuts: list[Cut]) -> tuple[sparse.csr_array, Floats, Floats]:
        lower, upper = np.hstack([np.zeros((2, 0)), *(cut.bounds(cut.step) for cut in cuts)])
        return self.in_window([(cut.step, cut.matrix) for cut in cuts]), lower, upper

    def solution(
        self,
        columns: Floats,
        step_duals: Floats,
        coupling_duals: Floats,
        cut_duals: list[tuple[LazyRows, int, Ints, Floats]],
        mip_gap: float = np.nan,
    ) -> Solution:
        """Duals come in the order of the rows, with step weights already taken out of step rows and cuts."""
        duals: dict[Rows, Floats] = {rows: np.zeros(rows.lower.shape) for rows in self.program.rows}
        start = 0
        for rows in self.step_rows:
            duals[rows] = step_duals[:, start : start + rows.expr.size]
            start += rows.expr.size
        start = 0
        for rows in self.coupling_rows:
            block = coupling_duals[start : start + rows.lower.size].reshape(rows.lower.shape)
            duals[rows] = block * self.program.weight_h.mean() if rows.summed else block / self.weight[:, None]
            start += rows.lower.size
        met = {
            family: np.unique(np.concatenate([keys for owner, _, keys, _ in cut_duals if owner is family]))
            for family in dict.fromkeys(owner for owner, *_ in cut_duals)
        }
        return Solution(np.clip(columns, self.lower, self.upper), duals, self.binding(cut_duals), mip_gap, met=met)

    def binding(self, cut_duals: list[tuple[LazyRows, int, Ints, Floats]]) -> dict[LazyRows, LazyDuals]:
        lazy = {}
        for family in self.program.lazy:
            mine = [(np.full(len(keys), step), keys, dual) for owner, step, keys, dual in cut_duals if owner is family]
            at, key, dual = (np.concatenate(part) for part in zip((np.zeros(0, int),) * 3, *mine, strict=True))
            binding = np.abs(dual) > 1e-6
            lazy[family] = LazyDuals(at[binding], key[binding], dual[binding].astype(np.float64))
        return lazy

    def window_solution(self, columns: Floats, row_duals: Floats, cuts: list[Cut], mip_gap: float) -> Solution:
        """From the duals of `window_rows` followed by those of the cuts."""
        own, coupling = self.step_lower.size, sum(rows.lower.size for rows in self.coupling_rows)
        ends = own + coupling + np.cumsum([len(cut.keys) for cut in cuts], dtype=int)
        cut_duals = [
            (cut.family, cut.step, cut.keys, row_duals[end - len(cut.keys) : end] / self.weight[cut.step])
            for cut, end in zip(cuts, ends, strict=True)
        ]
        step_duals = row_duals[:own].reshape(self.step_lower.shape) / self.weight[:, None]
        return self.solution(columns, step_duals, row_duals[own : own + coupling], cut_duals, mip_gap)

    def total_cost(self, columns: Floats) -> float:
        """As the solver counts it, with the program's constants."""
        constant = self.program.objective(np.zeros(columns.shape)).sum() / self.program.weight_h.mean()
        return float(constant + (self.cost * columns).sum(axis=1) @ self.weight)

    def mip_gap(self, columns: Floats, bound: float) -> float:
        """Of the schedule that is stored, which lazy rows can make dearer than the one that the MILP ended on."""
        cost = self.total_cost(columns)
        return max(cost - bound, 0) / max(abs(cost), 1e-9)

    def failure(self, reason: str, step: int | None = None) -> SolveError:
        steps = self.program.step if step is None else self.program.step[[step]]
        return SolveError(reason, sorted(set(steps.tolist())))


def stacked(blocks: list[sparse.csr_array], columns: int) -> sparse.csr_array:
    if len(blocks) == 1:
        return blocks[0]
    return sparse.vstack(blocks, format="csr") if blocks else sparse.csr_array((0, columns))

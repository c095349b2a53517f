"""The rows of a single step that a window knows so far: the program's own, and the lazy ones that any step has met."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from gridmart.solvers.algebra.arrays import Bools, Floats, Ints
from gridmart.solvers.algebra.backends.flat import Cut, Flat, stacked
from gridmart.solvers.algebra.program import TOLERANCE_MW, LazyRows, Solution

NEAR_SHARE = 0.15  # of the way between a row's two bounds


class Pool:
    def __init__(self, flat: Flat) -> None:
        self.flat, self.own = flat, flat.step_matrix.shape[0]
        self.matrix, self.lower, self.upper = flat.step_matrix, flat.step_lower, flat.step_upper
        self.known: dict[LazyRows, set[int]] = {}
        self.cuts: list[Cut] = []

    @property
    def size(self) -> int:
        return int(self.lower.shape[1])

    def add(self, cuts: list[Cut]) -> None:
        """Their rows come last, family by family."""
        for family in self.flat.program.lazy:
            if mine := [cut for cut in cuts if cut.family is family]:
                cut = Cut.join(mine)
                lower, upper = np.stack([cut.bounds(step) for step in range(self.flat.steps)], axis=1)
                self.matrix = stacked([self.matrix, cut.matrix], self.flat.columns)
                self.lower, self.upper = np.hstack([self.lower, lower]), np.hstack([self.upper, upper])
                self.known.setdefault(family, set()).update(cut.keys.tolist())
                self.cuts.append(cut)

    def add_violated(self, values: Floats) -> None:
        self.add([cut for step, each in enumerate(values) for cut in self.flat.violated(step, each, self.known)])

    def padded(self, by_row: NDArray[Any], new: float) -> NDArray[Any]:
        """An array from before the last rows were added."""
        return np.pad(by_row, ((0, 0), (0, self.size - by_row.shape[1])), constant_values=new)

    def activity(self, values: Floats) -> Floats:
        """(steps, rows)."""
        return np.asarray((self.matrix @ values.T).T)

    def violated_and_near(self, values: Floats) -> tuple[Bools, Bools]:
        activity, span = self.activity(values), self.upper - self.lower
        room = np.minimum(activity - self.lower, self.upper - activity)
        return room < -TOLERANCE_MW, room < np.where(np.isfinite(span), NEAR_SHARE * span, 0) + TOLERANCE_MW

    def places(self) -> list[tuple[Cut, Ints]]:
        ends = self.own + np.cumsum([len(cut.keys) for cut in self.cuts], dtype=int)
        return [(cut, np.arange(end - len(cut.keys), end)) for cut, end in zip(self.cuts, ends, strict=True)]

    def lazy_duals(self, duals: Floats) -> list[tuple[LazyRows, int, Ints, Floats]]:
        return [
            (cut.family, step, cut.keys, each[rows]) for step, each in enumerate(duals) for cut, rows in self.places()
        ]

    def duals_of(self, solution: Solution) -> Floats:
        """(steps, rows). The pool must have the lazy rows that bind."""
        duals = np.zeros(self.lower.shape)
        duals[:, : self.own] = np.hstack([duals[:, :0], *(solution.duals[rows] for rows in self.flat.step_rows)])
        for cut, rows in self.places():
            found = solution.lazy_duals[cut.family]
            mine, order = np.isin(found.key, cut.keys), np.argsort(cut.keys)
            place = order[np.searchsorted(cut.keys, found.key[mine], sorter=order)]
            duals[found.at[mine], rows[place]] = found.dual[mine]
        return duals

    def cuts_in(self, chosen: Bools) -> list[Cut]:
        """The chosen lazy rows, step by step."""
        return [
            Cut(cut.family, step, cut.keys[here], cut.matrix[here], cut.offset[:, here])
            for cut, rows in self.places()
            for step, here in enumerate(chosen[:, rows])
            if here.any()
        ]

    def in_window(self, chosen: Bools) -> sparse.csr_array:
        """The chosen rows of each step, over the window's columns."""
        step, row = np.nonzero(chosen)
        rows = self.matrix[row]
        columns = rows.indices + np.repeat(step * self.flat.columns, np.diff(rows.indptr))
        return sparse.csr_array((rows.data, columns, rows.indptr), shape=(len(row), self.flat.lower.size))

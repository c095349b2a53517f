"""A symmetric linear system that falls apart by step, but for its last rows."""

import numpy as np
from scipy import sparse
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse.linalg import splu

from gridmart.solvers.algebra.arrays import Floats, Ints

MOST_DENSE_ROWS = 5000


class Bordered:
    """`step` has the step of each row before the border. Raises RuntimeError if the matrix is singular."""

    def __init__(self, matrix: sparse.csr_array, step: Ints) -> None:
        self.matrix = matrix
        self.inner = inner = len(step) if matrix.shape[0] - len(step) <= MOST_DENSE_ROWS else matrix.shape[0]
        self.steps = splu(matrix[:inner, :inner].T, diag_pivot_thresh=0.1, relax=1, panel_size=1)
        self.border = matrix[:inner, inner:]
        self.rest = lu_factor(self._complement(step), check_finite=False) if self.border.shape[1] else None

    def _complement(self, step: Ints) -> Floats:
        """The border touches few rows of a step, and one solve serves one of them in every step."""
        complement, touched = (
            self.matrix[self.inner :, self.inner :].toarray(),
            np.flatnonzero(np.diff(self.border.indptr)),
        )
        by_step = [touched[step[touched] == each] for each in np.unique(step[touched])]
        units = np.zeros((self.inner, max(map(len, by_step), default=1)), order="F")
        for rows in by_step:
            units[rows, np.arange(len(rows))] = 1
        inverse = self.steps.solve(units)
        blocks = sparse.block_diag([sparse.csr_array((0, 0)), *(inverse[rows, : len(rows)] for rows in by_step)], "csr")
        border = self.border[np.concatenate([touched[:0], *by_step])]
        return np.asarray(complement - border.T @ (blocks @ border).toarray())

    def _solve_once(self, right: Floats) -> Floats:
        own, last = right[: self.inner], right[self.inner :]
        if self.rest is not None:
            last = lu_solve(self.rest, last - self.steps.solve(own) @ self.border, check_finite=False)
        return np.append(self.steps.solve(own - self.border @ last), last)

    def solve(self, right: Floats, refined: bool) -> Floats:
        found = self._solve_once(right)
        return found + self._solve_once(right - self.matrix @ found) if refined else found

"""Voltage angles taken out of a step's rows, which turns each line limit into a row of PTDFs."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import structural_rank
from scipy.sparse.linalg import SuperLU, splu

from gridmart.solvers.algebra.arrays import Floats, Ints
from gridmart.solvers.algebra.backends.pool import Pool
from gridmart.solvers.algebra.tangents import Tangents

Cells = tuple[Ints, ...]  # steps, and the row or column in each
ROUNDING = 1e-12


def factorised(matrix: sparse.csc_array) -> SuperLU:
    """Raises RuntimeError if it is singular. Where its pattern alone makes it so, SuperLU would print BLAS errors."""
    if structural_rank(matrix) < matrix.shape[0]:
        raise RuntimeError("the system is singular")
    return splu(matrix)


class Elimination:
    """Without columns to take out, it passes the pool's rows on as they are."""

    def __init__(self, pool: Pool, columns: Ints, rows: Ints) -> None:
        self.pool, self.columns, self.rows = pool, columns, rows
        self.defining = pool.matrix[rows].tocsc()
        self.factors = factorised(self.defining[:, columns]) if len(columns) else None
        # By row of the pool: its place among the weights, or -1 if it has no angles.
        self._place = np.zeros(0, dtype=np.intp)
        self._weights = np.zeros((len(rows), 0))  # how much of each defining row clears a row of its angles

    @staticmethod
    def of(pool: Pool) -> "Elimination":
        """Raises RuntimeError where negative reactances cancel others, so that injections do not fix the angles."""
        flat = pool.flat
        is_coupled = np.isin(flat.coupling_matrix.indices % flat.columns, flat.defined).any()
        has_losses = any(isinstance(family, Tangents) for family in flat.watched)  # each would be a dense row
        taken = slice(0 if is_coupled or has_losses else None)
        return Elimination(pool, flat.defined[taken], flat.defining[taken])

    def _catch_up(self) -> None:
        first = len(self._place)
        if first == self.pool.size:
            return
        on_angles = self.pool.matrix[first:][:, self.columns]
        dense = (np.diff(on_angles.indptr) > 0) & ~np.isin(np.arange(first, self.pool.size), self.rows)
        self._place = np.append(self._place, np.where(dense, self._weights.shape[1] + dense.cumsum() - 1, -1))
        if self.factors is not None and dense.any():
            self._weights = np.hstack([self._weights, self.factors.solve(on_angles[dense].toarray().T, "T")])

    def complete(self, values: Floats, more: float = 0.0) -> Floats:
        """(steps, columns), with the angles that the other columns imply. `more` adds to the defining rows' bounds."""
        values = values.copy()
        if self.factors is not None:
            values[:, self.columns] = 0
            left = self.pool.lower[:, self.rows].T + more - self.defining @ values.T
            values[:, self.columns] = self.factors.solve(left).T
        return values

    def complete_duals(self, duals: Floats) -> Floats:
        """(steps, rows), with those of the defining rows, which leave the angles without a reduced cost."""
        self._catch_up()
        duals[:, self.rows] = -duals[:, self._place >= 0] @ self._weights.T
        return duals

    def block(self, rows: Cells, columns: Cells) -> sparse.coo_array:
        """The coefficients between some (step, row) and some (step, column). Only those of one step meet."""
        self._catch_up()
        (row_step, row), (column_step, column) = rows, columns
        shape, dense = (len(row), len(column)), self._place[row] >= 0
        used_rows, row_place = np.unique(row[dense], return_inverse=True)
        used_columns, column_place = np.unique(column, return_inverse=True)
        cleared = self.pool.matrix[used_rows][:, used_columns].toarray()
        cleared -= (self.defining[:, used_columns].T @ self._weights[:, self._place[used_rows]]).T

        parts = [self._sparse_cells(np.flatnonzero(~dense), rows, columns)]
        for step in np.unique(row_step[dense]):
            here, there = row_step[dense] == step, np.flatnonzero(column_step == step)
            values = cleared[row_place[here]][:, column_place[there]]
            across, along = np.nonzero(np.abs(values) > ROUNDING)
            parts.append((values[across, along], np.flatnonzero(dense)[here][across], there[along]))
        values, across, along = (np.concatenate(part) for part in zip(*parts, strict=True))
        return sparse.coo_array((values, (across, along)), shape=shape)

    def _sparse_cells(self, chosen: Ints, rows: Cells, columns: Cells) -> tuple[Floats, Ints, Ints]:
        place = np.full(self.pool.flat.lower.shape, -1)
        place[columns] = np.arange(len(columns[0]))
        cells = self.pool.matrix[rows[1][chosen]].tocoo()
        along = place[rows[0][chosen][cells.row], cells.col]
        return cells.data[along >= 0], chosen[cells.row[along >= 0]], along[along >= 0]

"""Vectors of linear expressions that repeat in every step.

An expression is a list of terms. Each term adds a coefficient times one of the program's columns,
taken `lag` steps earlier, to one of the expression's rows. Coefficients and constants have a first
axis of steps, or of length 1 when all steps are alike.
"""

from dataclasses import dataclass, replace
from typing import Union

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Bools, Floats, Ints, sum_by

Operand = Union["Expr", Floats, float]


@dataclass(frozen=True)
class Expr:
    row: Ints
    column: Ints
    lag: Ints
    coefficient: Floats  # (1 or steps, terms)
    constant: Floats  # (1 or steps, size)

    __array_ufunc__ = None  # so that `array * expr` comes here

    @staticmethod
    def of(constant: Floats) -> "Expr":
        none = np.zeros(0, dtype=np.intp)
        return Expr(none, none, none, np.zeros((1, 0)), np.atleast_2d(constant).astype(np.float64))

    @staticmethod
    def join(*parts: "Expr") -> "Expr":
        """The parts' rows one after another."""
        sizes = np.cumsum([0, *(part.size for part in parts)])
        total = Expr.of(np.zeros(sizes[-1]))
        for part, start in zip(parts, sizes, strict=False):
            total += part.sum_by(start + np.arange(part.size), sizes[-1])
        return total

    @property
    def size(self) -> int:
        return int(self.constant.shape[1])

    @property
    def same_every_step(self) -> bool:
        """Whether one matrix describes every step, so that it couples none of them."""
        return not self.lag.any() and bool((self.coefficient == self.coefficient[0]).all())

    def __add__(self, other: Operand) -> "Expr":
        if not isinstance(other, Expr):
            return replace(self, constant=self.constant + other)
        if other.size != self.size:
            raise ValueError(f"cannot add expressions with {self.size} and {other.size} rows")
        coefficient = np.empty((max(len(self.coefficient), len(other.coefficient)), len(self.row) + len(other.row)))
        coefficient[:, : len(self.row)] = self.coefficient
        coefficient[:, len(self.row) :] = other.coefficient
        return Expr(
            np.concatenate([self.row, other.row]),
            np.concatenate([self.column, other.column]),
            np.concatenate([self.lag, other.lag]),
            coefficient,
            self.constant + other.constant,
        )

    def __mul__(self, factor: Floats | float) -> "Expr":
        """Scale by a number, by one per row, or by a (steps, rows) array."""
        constant = self.constant * factor
        by_row = np.atleast_2d(factor)
        by_term = by_row if by_row.shape[1] == 1 else by_row[:, self.row]
        return Expr(self.row, self.column, self.lag, self.coefficient * by_term, constant)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Expr":
        return self * -1.0

    def __sub__(self, other: Operand) -> "Expr":
        return self + -other

    def __rsub__(self, other: Operand) -> "Expr":
        return -self + other

    def __getitem__(self, rows: Ints | Bools) -> "Expr":
        """Some rows, by mask or by position; positions may repeat."""
        rows = np.arange(self.size)[rows]
        order = np.argsort(self.row, kind="stable")
        counts = np.bincount(self.row, minlength=self.size)
        taken = counts[rows]
        row = np.repeat(np.arange(len(rows)), taken)
        term = order[(np.cumsum(counts) - counts)[rows][row] + np.arange(len(row)) - (np.cumsum(taken) - taken)[row]]
        return Expr(row, self.column[term], self.lag[term], self.coefficient[:, term], self.constant[:, rows])

    def sum_by(self, group: Ints, size: int) -> "Expr":
        """Add each row into the row `group` of a new expression."""
        return Expr(group[self.row], self.column, self.lag, self.coefficient, sum_by(self.constant, group, size))

    def sum(self) -> "Expr":
        return self.sum_by(np.zeros(self.size, dtype=np.intp), 1)

    def mapped(self, matrix: Floats) -> "Expr":
        """`matrix @ self`, for a dense (new rows, rows) matrix."""
        new, old = np.nonzero(matrix)
        return (self[old] * matrix[new, old]).sum_by(new, len(matrix))

    def earlier(self, lag: int, steps: int) -> "Expr":
        """The expression's value `lag` steps before, and zero where that lies outside a window of `steps`."""
        source = np.arange(steps) - lag
        inside = ((source >= 0) & (source < steps))[:, None]
        constant = np.broadcast_to(self.constant, (steps, self.size))[source % steps] * inside
        coefficient = self.coefficient if len(self.coefficient) == 1 else self.coefficient[source % steps]
        return Expr(self.row, self.column, self.lag + lag, coefficient, constant)

    def value(self, solution: Floats) -> Floats:
        """(steps, size) from a (steps, columns) solution."""
        if not self.lag.any():
            terms = solution[:, self.column]
        else:
            source = np.arange(len(solution))[:, None] - self.lag
            terms = solution[source % len(solution), self.column] * ((source >= 0) & (source < len(solution)))
        return sum_by(terms * self.coefficient, self.row, self.size) + self.constant

    def transposed(self, by_row: Floats, columns: int) -> Floats:
        """(steps, columns) from (steps, size): the adjoint of `value`, without the constant."""
        if not self.lag.any():
            return sum_by(by_row[:, self.row] * self.coefficient, self.column, columns)
        steps = len(by_row)
        return np.asarray(by_row.ravel() @ self.window_matrix(steps, columns)).reshape(steps, columns)

    def step_matrix(self, columns: int) -> sparse.csr_array:
        """(size, columns): the mean over the steps, as if they all had one solution."""
        return sparse.csr_array((self.coefficient.mean(axis=0), (self.row, self.column)), shape=(self.size, columns))

    def window_matrix(self, steps: int, columns: int, summed: bool = False) -> sparse.csr_array:
        """(steps * size, steps * columns), or with `summed` one row per row, added over the steps."""
        step = np.arange(steps)[:, None]
        source = step - self.lag
        coefficient = np.broadcast_to(self.coefficient, source.shape)
        keep = (source >= 0) & (source < steps) & (coefficient != 0)
        row = self.row + step * (0 if summed else self.size)
        cells = row[keep], (source * columns + self.column)[keep]
        return sparse.csr_array(
            (coefficient[keep], cells), shape=(self.size * (1 if summed else steps), steps * columns)
        )

"""A HiGHS model that stays alive between solves, and speaks NumPy."""

import highspy
import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Bools, Floats, Ints

Status = highspy.HighsModelStatus
_AT_LOWER, _BASIC, _AT_UPPER = range(3)
_BASIS_STATUS = np.array(
    [highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic, highspy.HighsBasisStatus.kUpper], dtype=object
)
_OPTIONS: dict[str, bool | int | str] = {
    "output_flag": False,
    "presolve": "off",  # it would throw the basis away
    "simplex_dual_edge_weight_strategy": 1,  # Devex needs no set-up after each change
}
_MOST_PIVOTS_A_ROW = 50
_EQUILIBRATION = 2
A_LITTLE_MW = 1e-5
STEEPEST_EDGE = 2  # pays for its set-up on a long solve
_REFUSED, _TOO_LARGE = highspy.HighsStatus.kError, "a limit or coefficient is too large for the solver"
_CONCLUSIVE = (Status.kOptimal, Status.kTimeLimit, Status.kModelEmpty)


class LiveModel:
    def __init__(
        self, cost: Floats, lower: Floats, upper: Floats, matrix: sparse.csr_array, row_lower: Floats, row_upper: Floats
    ) -> None:
        self.highs = highspy.Highs()
        self.set_options(**_OPTIONS)
        self.all_columns = np.arange(len(cost), dtype=np.int32)
        self.highs.addVars(len(cost), lower, upper)
        self.set_costs(cost)
        self.row_count = 0
        self.add_rows(matrix, row_lower, row_upper)

    def set_options(self, **options: bool | float | str) -> None:
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        starts, columns = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        if self.highs.addRows(len(lower), lower, upper, matrix.nnz, starts, columns, matrix.data) == _REFUSED:
            raise FloatingPointError(_TOO_LARGE)
        self.row_count += len(lower)

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, matrix: sparse.csc_array) -> None:
        count, starts, rows = matrix.shape[1], matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        if self.highs.addCols(count, cost, lower, upper, matrix.nnz, starts, rows, matrix.data) == _REFUSED:
            raise FloatingPointError(_TOO_LARGE)
        self.all_columns = np.arange(len(self.all_columns) + count, dtype=np.int32)

    def set_costs(self, cost: Floats) -> None:
        self.highs.changeColsCost(len(cost), self.all_columns, cost)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self.highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        self.highs.changeRowsBounds(len(rows), rows.astype(np.int32), lower, upper)

    def set_integer(self, columns: Ints, integer: bool) -> None:
        self.highs.changeColsIntegrality(
            len(columns), columns.astype(np.int32), np.full(len(columns), integer, np.uint8)
        )

    def run_warm(self, seconds: float = np.inf) -> highspy.HighsModelStatus:
        if np.isfinite(seconds):
            self.highs.setOptionValue("time_limit", self.highs.getRunTime() + seconds)
        self.set_options(simplex_iteration_limit=10_000 + _MOST_PIVOTS_A_ROW * self.row_count)
        self.highs.run()
        return Status(self.highs.getModelStatus())

    def run_scaled(self, seconds: float) -> highspy.HighsModelStatus:
        """From the same basis, scaled and factorised afresh: for a solve that rounding has kept from its optimum."""
        basis = self.highs.getBasis()
        self.highs.clearSolver()
        self.set_options(simplex_scale_strategy=_EQUILIBRATION)
        self.highs.setBasis(basis)
        return self.run_warm(seconds)

    def run(self, seconds: float = np.inf) -> highspy.HighsModelStatus:
        if self.run_warm(seconds) not in _CONCLUSIVE:
            # A warm basis can be numerically bad or cycle, so only a cold start is believed about failure.
            self.highs.clearSolver()
            self.set_options(presolve="on", simplex_iteration_limit=highspy.kHighsIInf)
            self.highs.run()
            self.set_options(presolve="off")
        status = self.highs.getModelStatus()
        return Status.kOptimal if status == Status.kModelEmpty else status

    def values(self) -> Floats:
        return np.array(self.highs.getSolution().col_value)

    def row_duals(self) -> Floats:
        return np.array(self.highs.getSolution().row_dual)

    def duals_for_more(self, equalities: Ints, bound: Floats) -> Floats:
        """At a kink, the duals beyond it: those for a little more in these rows. The basis is left there."""
        at_kink = self.row_duals()
        self.set_row_bounds(equalities, bound + A_LITTLE_MW, bound + A_LITTLE_MW)
        duals = self.row_duals() if self.run() == Status.kOptimal else at_kink
        self.set_row_bounds(equalities, bound, bound)
        return duals

    def basic(self) -> tuple[Bools, Bools]:
        """Which columns and which rows are in the basis."""
        columns, rows = np.zeros(len(self.all_columns), dtype=bool), np.zeros(self.row_count, dtype=bool)
        members = np.asarray(self.highs.getBasicVariables()[1])
        columns[members[members >= 0]] = True
        rows[-1 - members[members < 0]] = True
        return columns, rows

    def start_with(self, columns: Ints, rows: Ints) -> None:
        """A basis that has these columns in place of these rows' slacks."""
        if len(columns):
            basic, slack = np.zeros(len(self.all_columns), dtype=bool), np.ones(self.row_count, dtype=bool)
            basic[columns], slack[rows] = True, False
            self.set_basis(basic, np.zeros_like(basic), slack, np.zeros_like(slack))

    def set_basis(self, basic: Bools, at_upper: Bools, basic_rows: Bools, rows_at_upper: Bools) -> None:
        basis = highspy.HighsBasis()
        basis.col_status = _BASIS_STATUS[np.select([basic, at_upper], [_BASIC, _AT_UPPER], _AT_LOWER)].tolist()
        basis.row_status = _BASIS_STATUS[
            np.select([basic_rows, rows_at_upper], [_BASIC, _AT_UPPER], _AT_LOWER)
        ].tolist()
        basis.alien = basic.sum() + basic_rows.sum() != len(basic_rows)  # then HiGHS repairs it
        basis.valid = True
        self.highs.setBasis(basis)

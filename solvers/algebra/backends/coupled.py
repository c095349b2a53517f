"""Steps that storage or ramps tie together, solved as one LP of which HiGHS sees only a small part.

That part has no angles, the columns near the margin, and the rows near their bounds. After each solve, all columns are
priced and all rows are tested, and those that object join it. So its last optimum is that of the whole.
"""

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Bools, Floats
from gridmart.solvers.algebra.backends.elimination import ROUNDING, Elimination
from gridmart.solvers.algebra.backends.explain import raise_unless_optimal
from gridmart.solvers.algebra.backends.flat import Budget, Flat
from gridmart.solvers.algebra.backends.lazy import optimise
from gridmart.solvers.algebra.backends.live import A_LITTLE_MW, STEEPEST_EDGE, LiveModel, Status
from gridmart.solvers.algebra.backends.pool import Pool
from gridmart.solvers.algebra.backends.start import Start, priced_costs, starting_basis
from gridmart.solvers.algebra.program import Solution

NEAR_SHARE = 0.15  # of the columns
DUAL_TOLERANCE = 1e-7  # HiGHS's own
COLUMNS_AGAINST_A_RAY = 20  # for each step
_PRIMAL_OR_DUAL = 0


class WindowSolver:
    """Arrays are (steps, columns) or (steps, rows of the pool). The model's first rows are the coupling rows.

    Its columns count from `origin`, so that one that joins stays on the bound where it was.
    """

    def __init__(self, flat: Flat, budget: Budget, start: Start | None) -> None:
        self.flat, self.budget, self.pool = flat, budget, Pool(flat)
        self.coupling = flat.coupling_matrix.tocsc()
        self.is_coupled = np.diff(self.coupling.indptr).reshape(flat.lower.shape) > 0
        self.priced_in = np.zeros(len(flat.coupling_lower)) if start is None else start.coupling_duals
        self.cost = priced_costs(flat, self.priced_in)
        self.coupling_duals: Floats = np.zeros(len(self.priced_in))  # beyond those that are priced in
        self._more_mw = 0.0
        if start is None:
            self._build_whole()
            return
        self.pool.add(start.cuts)
        try:
            self.angles = Elimination.of(self.pool)
        except RuntimeError:
            self._build_whole()
            return
        self.values, self.duals, self.is_whole = start.values, start.duals, False
        self.restart(start.basic, start.slack, start.coupling_slack)

    def restart(self, basic: Bools, slack: Bools, coupling_slack: Bools, margin: float | None = None) -> None:
        """A new model around this basis and the present duals."""
        self.duals = self.pool.padded(self.duals, 0.0)
        flat, reduced = self.flat, self.reduced_costs()
        at_upper = np.where(np.abs(reduced) > DUAL_TOLERANCE, reduced < 0, self.values >= flat.upper)
        at_upper = np.isfinite(flat.upper) & (at_upper | np.isinf(flat.lower))
        rows = ~slack | (self.pool.violated_and_near(self.values)[1] & ~slack.all(axis=0))
        self.values = np.where(at_upper, flat.upper, np.nan_to_num(flat.lower, neginf=0))
        self.margin = margin or self._usual_margin(reduced)
        # With all its columns, each storage can keep its own rows.
        near = (flat.lower < flat.upper) & (self.is_coupled | (np.abs(reduced) <= self.margin))
        self._build(rows, basic | near | np.isinf(flat.lower) | self.is_whole)
        self.model.set_options(simplex_dual_edge_weight_strategy=STEEPEST_EDGE, simplex_strategy=_PRIMAL_OR_DUAL)
        if len(self.angles.columns):  # PTDFs need no scaling, and HiGHS would redo it in every round
            self.model.set_options(simplex_scale_strategy=0)
        row_upper = (self.duals < 0) | np.isinf(self.pool.lower)
        self.model.set_basis(
            basic.ravel()[self.columns],
            at_upper.ravel()[self.columns],
            np.append(coupling_slack, slack[self.place >= 0]),
            np.append(self.coupling_duals < 0, row_upper[self.place >= 0]),
        )

    def _usual_margin(self, reduced: Floats) -> float:
        """The reduced cost up to which a column is in the model. A zonal market has too few to leave any out."""
        costs = np.abs(reduced[self.flat.lower < self.flat.upper])
        costs = costs[costs > 1e-3]
        return float(np.quantile(costs, NEAR_SHARE)) if len(costs) and len(self.flat.defined) else np.inf

    def _build_whole(self) -> None:
        """With every column, and the angles. Only this model is believed when it finds no optimum."""
        none = np.zeros(0, dtype=np.intp)
        self.angles, self.is_whole = Elimination(self.pool, none, none), True
        self.values = np.zeros(self.flat.lower.shape)
        self._build(np.zeros(self.pool.lower.shape, dtype=bool), np.ones(self.values.shape, dtype=bool))

    def _build(self, rows: Bools, columns: Bools) -> None:
        flat, nothing = self.flat, np.zeros(0)
        empty = sparse.csr_array((len(self.priced_in), 0))
        self.model = LiveModel(nothing, nothing, nothing, empty, flat.coupling_lower, flat.coupling_upper)
        self.model.set_options(small_matrix_value=ROUNDING)
        self.columns = np.zeros(0, dtype=np.intp)  # those in the model, as positions in the window
        self.place = np.full(rows.shape, -1)  # each row's, in the model
        self.outside, self.origin = flat.lower < flat.upper, self.values
        rows[:, : self.pool.own], rows[:, self.angles.rows] = True, False
        self.outside[:, self.angles.columns] = columns[:, self.angles.columns] = False
        self._extend(rows, columns)
        if not rows.any():  # as for a price taker, whose coupling rows must count from the origin too
            self._set_row_bounds()

    def _extend(self, rows: Bools, columns: Bools) -> None:
        flat, model = self.flat, self.model
        if count := int(rows.sum()):
            block = self.angles.block(np.nonzero(rows), np.divmod(self.columns, flat.columns))
            self.place[rows] = model.row_count + np.arange(count)
            model.add_rows(block.tocsr(), np.zeros(count), np.zeros(count))
            self._set_row_bounds()
        if len(new := np.flatnonzero(columns)):
            block = self.angles.block(np.nonzero(self.place >= 0), np.nonzero(columns))
            coupled = self.coupling[:, new].tocoo()
            cells = np.append(coupled.row, self.place[self.place >= 0][block.row]), np.append(coupled.col, block.col)
            matrix = sparse.csc_array((np.append(coupled.data, block.data), cells), shape=(model.row_count, len(new)))
            origin = self.origin[columns]
            model.add_columns(self.cost[columns], flat.lower[columns] - origin, flat.upper[columns] - origin, matrix)
            self.columns = np.append(self.columns, new)
            self.outside[columns] = False

    def _set_row_bounds(self) -> None:
        flat, pool, held = self.flat, self.pool, self.place >= 0
        activity = pool.activity(self.angles.complete(self.origin, self._more_mw))
        coupled = self.coupling @ self.origin.ravel()
        activity[:, flat.priced] -= self._more_mw
        self.model.set_row_bounds(
            np.append(np.arange(len(coupled)), self.place[held]),
            np.append(flat.coupling_lower - coupled, (pool.lower - activity)[held]),
            np.append(flat.coupling_upper - coupled, (pool.upper - activity)[held]),
        )

    def _spread(self, by_model_row: Floats) -> tuple[Floats, Floats]:
        """Duals, for the pool's rows and for the coupling rows."""
        by_step = self.angles.complete_duals(np.where(self.place >= 0, np.append(by_model_row, 0)[self.place], 0))
        return by_step, by_model_row[: len(self.priced_in)]

    def worth(self, duals: Floats, coupling_duals: Floats) -> Floats:
        return np.asarray(duals @ self.pool.matrix + (coupling_duals @ self.coupling).reshape(self.cost.shape))

    def reduced_costs(self) -> Floats:
        return self.cost - self.worth(self.duals, self.coupling_duals)

    def solve(self) -> Floats:
        if (status := self._optimise()) != Status.kOptimal:
            raise_unless_optimal(status, self.flat, self.pool.cuts_in(self.place >= 0))
        return self.values

    def _run(self) -> Status:
        status = (self.model.run if self.is_whole else self.model.run_warm)(self.budget.seconds_left)
        is_unsure = status == Status.kUnknown and not self.is_whole
        return self.model.run_scaled(self.budget.seconds_left) if is_unsure else status

    def _optimise(self) -> Status:
        while True:
            status = optimise(self._run, self._take_in_objections)
            if self.is_whole or status in (Status.kOptimal, Status.kTimeLimit):
                return status
            if status != Status.kInfeasible or not self._take_in_against_ray():
                if self._more_mw:
                    return status
                self._build_whole()

    def _read_duals(self) -> tuple[Floats, Floats]:
        """By column: the way in which it can leave its bound, and what that would cost."""
        self.duals, self.coupling_duals = self._spread(self.model.row_duals())
        way = np.where(self.origin >= self.flat.upper, -1.0, 1.0)
        return way, way * self.reduced_costs()

    def _take_in_objections(self) -> bool:
        """Whether any row or column objects to the model's optimum."""
        values = self.origin.copy()
        values.ravel()[self.columns] += self.model.values()
        self.values = self.angles.complete(values, self._more_mw)
        rows = np.zeros(self.place.shape, dtype=bool) if self._more_mw else self.violated_rows(self.values)
        _, cost = self._read_duals()
        if not rows.any() and not (self.outside & (cost < -DUAL_TOLERANCE)).any():
            return False
        self._extend(rows, self.outside & (cost < self.margin / 2) if not self.is_whole else self.outside)
        return True

    def violated_rows(self, values: Floats) -> Bools:
        """If the model lacks any that these values violate: those, and the ones near to it."""
        self.pool.add_violated(values)
        self.place = self.pool.padded(self.place, -1)
        violated, near = self.pool.violated_and_near(values)
        lacking = (self.place < 0) & (np.arange(self.pool.size) >= self.pool.own)
        return np.asarray(lacking & near & (lacking & violated).any(axis=0))

    def _take_in_against_ray(self) -> bool:
        """The cheapest columns that undo the proof of the model's infeasibility, if there are any."""
        _, has_ray, ray = self.model.highs.getDualRay()
        way, cost = self._read_duals()
        help_ = way * self.worth(*self._spread(np.array(ray)))
        helpful = self.outside & (help_ > DUAL_TOLERANCE)
        if not has_ray or not helpful.any():
            return False
        self.margin *= 2
        price = np.where(helpful, cost / np.maximum(help_, DUAL_TOLERANCE), np.inf)
        dearest = np.sort(price[helpful])[: COLUMNS_AGAINST_A_RAY * self.flat.steps][-1]
        self._extend(
            np.zeros(self.place.shape, dtype=bool), (price <= dearest) | (self.outside & (cost < self.margin / 2))
        )
        return True

    def price_a_little_more(self) -> None:
        """At a kink, moves the duals to those for a little more demand. The basis is left there."""
        values, at_kink = self.values, (self.duals, self.coupling_duals)
        self._more_mw = A_LITTLE_MW
        self._set_row_bounds()
        if self._optimise() != Status.kOptimal:
            self.duals, self.coupling_duals = at_kink
        self._more_mw, self.values = 0.0, values

    def basis(self) -> tuple[Bools, Bools, Bools]:
        """The basic columns, and the slack rows of the pool and among the coupling rows."""
        columns, rows = self.model.basic()
        basic, slack = np.zeros(self.values.shape, dtype=bool), np.append(rows, True)[self.place]
        basic.ravel()[self.columns] = columns
        basic[:, self.angles.columns], slack[:, self.angles.rows] = True, False
        return basic, slack, rows[: len(self.priced_in)]

    def solution(self, flat: Flat, values: Floats, duals: Floats, coupling_duals: Floats) -> Solution:
        duals = self.pool.padded(duals, 0.0) / flat.weight[:, None]
        return flat.solution(
            values, duals[:, : self.pool.own], coupling_duals + self.priced_in, self.pool.lazy_duals(duals)
        )


def solve_coupled(flat: Flat, budget: Budget) -> Solution:
    solver = WindowSolver(flat, budget, starting_basis(flat, budget))
    values = solver.solve()
    solver.price_a_little_more()
    return solver.solution(flat, values, solver.duals, solver.coupling_duals)

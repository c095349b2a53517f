"""Whether curative actions can relieve the lines after one outage: a small LP that stays alive between steps."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Floats, Ints
from gridmart.solvers.algebra.backends.lazy import optimise
from gridmart.solvers.algebra.backends.live import LiveModel, Status
from gridmart.solvers.algebra.program import TOLERANCE_MW
from gridmart.solvers.system.outages import Spread

ROWS_A_ROUND = 6
EXCESS_COST = 1e4
ACTION_COST = 1e-2  # of several ways to relieve the lines, the smallest


@dataclass(frozen=True)
class Proof:
    """Weights on directed lines, whose sum of overloads no actions can bring below `excess_mw`."""

    excess_mw: float
    rows: Ints  # a line's forward limit, or its reverse one counted on from the last line
    weight: Floats
    effect: Floats  # by action, on that sum


class Relief:
    """Columns are each action up, each down, and the excess. Limits join as rows when they are violated."""

    def __init__(self, spread: Spread, effect: Floats, balance: Floats) -> None:
        """`effect` is (lines, actions) in the intact grid, and `balance` is (islands, actions)."""
        self.spread, self.effect, self.balance = spread, effect, balance
        self.actions = count = effect.shape[1]
        cost, none = np.append(np.full(2 * count, ACTION_COST), EXCESS_COST), np.zeros(len(balance))
        balances = sparse.csr_array(np.column_stack([balance, -balance, none]))
        self.model = LiveModel(cost, cost * 0, cost * 0, balances, none, none)
        self.columns, self.rows = np.arange(len(cost)), np.zeros(0, dtype=np.intp)
        self.cost, self.terms, self._headroom_mw = cost, np.zeros((0, count)), np.zeros(0)

    def smallest(self, flow_mw: Floats, limits_mw: Floats, room: Floats, spare_mw: float = 0.0) -> tuple[Floats, float]:
        """The actions, and the largest overload that they leave, which is as near to minus `spare_mw` as can be.

        `limits_mw` is (forward and reverse, lines), and `room` is (down and up, actions).
        """
        self._headroom_mw = headroom_mw = limits_mw.ravel() - self._directed(flow_mw)
        lower, held = np.append(np.zeros(2 * self.actions), -spare_mw), len(self.balance) + np.arange(len(self.rows))
        self.model.set_bounds(self.columns, lower, np.concatenate([room[1], room[0], [np.inf]]))
        self.model.set_row_bounds(held, np.full(len(held), -np.inf), headroom_mw[self.rows])
        if not len(self.rows):
            self._add_worst(-headroom_mw)
        return self._optimise()

    def proof(self) -> Proof:
        """Of the last overload. Without the actions' own cost, which would blur a small one."""
        self.model.set_costs(self.cost * (self.columns == self.columns[-1]))
        excess_mw = self._optimise()[1]
        of_islands, of_rows = np.split(-self.model.row_duals() / EXCESS_COST, [len(self.balance)])
        self.model.set_costs(self.cost)
        used = of_rows > 1e-9
        effect = of_rows[used] @ self.terms[used] + of_islands @ self.balance
        return Proof(excess_mw, self.rows[used], of_rows[used], effect)

    def _optimise(self) -> tuple[Floats, float]:
        def add_violated() -> bool:
            change, excess_mw = self._found()
            return self._add_worst(self._directed(self.effect @ change) - self._headroom_mw - excess_mw)

        if (status := optimise(self.model.run, add_violated)) != Status.kOptimal:
            raise FloatingPointError(status.name[1:])
        return self._found()

    def _found(self) -> tuple[Floats, float]:
        values = self.model.values()
        return values[: self.actions] - values[self.actions : -1], values[-1]

    def _directed(self, flow_mw: Floats) -> Floats:
        after_mw = flow_mw + flow_mw[self.spread.line] @ self.spread.lodf
        return np.concatenate([after_mw, -after_mw])

    def _add_worst(self, beyond_mw: Floats) -> bool:
        beyond_mw[self.rows] = 0
        new = np.flatnonzero(beyond_mw > TOLERANCE_MW)
        if not len(new):
            return False
        new = new[np.argsort(-beyond_mw[new], kind="stable")[:ROWS_A_ROUND]]
        reverse, line = np.divmod(new, len(self.effect))
        terms = self.effect[line] + self.spread.lodf[:, line].T @ self.effect[self.spread.line]
        terms *= 1 - 2 * reverse[:, None]
        matrix = sparse.csr_array(np.column_stack([terms, -terms, -np.ones(len(new))]))
        self.model.add_rows(matrix, np.full(len(new), -np.inf), self._headroom_mw[new])
        self.rows, self.terms = np.append(self.rows, new), np.vstack([self.terms, terms])
        return True

"""Line ratings in the intact grid and after outages, as lazy rows."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Floats, Ints, at_step, ids
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import TOLERANCE_MW, LazyRows, Solution
from gridmart.solvers.system.grid import Grid
from gridmart.solvers.system.outages import INTACT, STRONG_LODF
from gridmart.solvers.system.results import LineLimits

DIRECTIONS = ids([None, "forward", "reverse"])  # by 1 and -1


class Ratings:
    """Each line's limits by step; infinite for a line that is not enforced."""

    def __init__(self, grid: Grid, factor: Floats, enforced: Ints | None = None) -> None:
        self.grid = grid
        self.factor = factor[:1] if (factor == factor[0]).all() else factor
        count = len(grid.lines.id)
        free = np.zeros(count, dtype=bool) if enforced is None else ~np.isin(np.arange(count), enforced)
        # (intact or after an outage, forward or reverse, lines)
        self.base_mw = np.where(free, np.inf, [grid.lines.ratings_mw(False), grid.lines.ratings_mw(True)])

    def at(self, step: int) -> Floats:
        return np.where(
            np.isinf(self.base_mw), np.inf, np.nan_to_num(self.base_mw, posinf=0) * at_step(self.factor, step)
        )

    def of_pairs(self, step: int, line: Ints, outage: Ints) -> tuple[Floats, Floats]:
        limits = self.at(step)[(outage != INTACT).astype(int), :, line]
        return limits[:, 0], limits[:, 1]


def suspect_lines(
    grid: Grid, flow_mw: Floats, forward_mw: Floats, reverse_mw: Floats, margin_mw: Floats | None = None
) -> Ints:
    """No outage overloads any other line, even if each flow before it is off by its margin."""
    outages = grid.outages
    # Pairs that are not strong move a flow by at most this, so most lines need no closer look.
    off_mw = np.zeros(len(flow_mw)) if margin_mw is None else margin_mw
    weak_mw = STRONG_LODF * (np.abs(flow_mw) + off_mw)[outages.member].max() + off_mw
    suspect = (flow_mw + weak_mw > forward_mw) | (weak_mw - flow_mw > reverse_mw)
    line, _, matrix = outages.strong
    after, off_after = matrix @ flow_mw, 0 if margin_mw is None else abs(matrix) @ margin_mw
    suspect[line[(after + off_after > forward_mw[line]) | (off_after - after > reverse_mw[line])]] = True
    return np.flatnonzero(suspect)


def worst_outages(
    grid: Grid, flow_mw: Floats, forward_mw: Floats, reverse_mw: Floats
) -> Iterator[tuple[Ints, Ints, Floats]]:
    """Lines that some outage overloads, with the worst one and the flow after it. Exact."""
    outages = grid.outages
    if not len(outages.id):
        return
    for block in outages.blocks(suspect_lines(grid, flow_mw, forward_mw, reverse_mw)):
        after, row = outages.flows_after(flow_mw, block), np.arange(len(block))
        highest, lowest = after.argmax(axis=1), after.argmin(axis=1)
        over, under = after[row, highest] - forward_mw[block], -after[row, lowest] - reverse_mw[block]
        worst = np.where(over >= under, highest, lowest)
        bad = np.maximum(over, under) > TOLERANCE_MW
        yield block[bad], worst[bad], after[row, worst][bad]


class FlowLimits(LazyRows):
    """A key is `line + lines * (outage + 1)`."""

    name = "line limit"

    def __init__(self, flow: Expr, ratings: Ratings, n1: bool) -> None:
        self.watched, self.ratings, self.grid = flow, ratings, ratings.grid
        self.lines = flow.size
        self.n1 = n1 and flow.size > 0
        self._limits = [ratings.at(step) for step in range(len(ratings.factor))]

    def pair(self, keys: Ints) -> tuple[Ints, Ints]:
        outage, line = np.divmod(keys, max(self.lines, 1))
        return line, outage - 1

    def _at(self, step: int) -> Floats:
        return self._limits[step if len(self._limits) > 1 else 0]

    def violated(self, step: int, values: Floats) -> Ints:
        (forward, reverse), emergency = self._at(step)
        keys = [np.flatnonzero((values > forward + TOLERANCE_MW) | (-values > reverse + TOLERANCE_MW))]
        if self.n1:
            keys += [
                line + len(values) * (outage + 1) for line, outage, _ in worst_outages(self.grid, values, *emergency)
            ]
        return np.concatenate(keys)

    def terms(self, step: int, keys: Ints) -> sparse.csr_array:
        if self.n1:
            return self.grid.outages.pairs(*self.pair(keys))
        return sparse.csr_array((np.ones(len(keys)), keys, np.arange(len(keys) + 1)), shape=(len(keys), self.lines))

    def bounds(self, step: int, keys: Ints) -> tuple[Floats, Floats]:
        limits = self._at(step)[np.minimum(keys // self.lines, 1), :, keys % self.lines]
        return -limits[:, 1], limits[:, 0]

    def label(self, key: int) -> str:
        line, outage = self.pair(np.array([key]))
        after = "" if outage[0] == INTACT else f" after the outage of {self.grid.outages.id[outage[0]]}"
        return f"{self.grid.lines.id[line[0]]}{after}"

    def read(self, solution: Solution) -> LineLimits:
        duals = solution.lazy_duals[self]
        line, outage = self.pair(duals.key)
        direction, flows = np.where(duals.dual < 0, 1, -1), solution[self.watched]
        flow, limit = np.empty((2, len(line)))
        for step in np.unique(duals.at):
            here = duals.at == step
            lower, upper = self.bounds(step, duals.key[here])
            flow[here] = self.activity(step, duals.key[here], flows[step])
            limit[here] = np.where(direction[here] > 0, upper, -lower)
        return LineLimits(
            at=duals.at,
            line=self.grid.lines.id[line],
            outage=self.grid.outages.names(outage) if self.n1 else np.full(len(line), None),
            flow_mw=flow,
            limit_mw=limit,
            risk_margin_mw=np.zeros(len(line)),
            shadow_price=np.abs(duals.dual),
            direction=DIRECTIONS[direction],
            relief_mw=np.full(len(line), np.nan),
            reserve_margin_mw=np.zeros(len(line)),
        )


class DeliveryLimits(FlowLimits):
    """The same limits once all reserve of one direction is called (Trepper et al. 2014, eq. 2 and 3)."""

    name = "line limit with reserve"

    def __init__(self, flow: Expr, called: Expr, ratings: Ratings, n1: bool) -> None:
        super().__init__(flow, ratings, n1)
        self.watched = Expr.join(flow, called)

    def violated(self, step: int, values: Floats) -> Ints:
        flow_mw, called_mw = np.split(values, [self.lines])
        return super().violated(step, flow_mw + self.grid.sensitivities(called_mw[None])[0])

    def terms(self, step: int, keys: Ints) -> sparse.csr_array:
        on_flows = super().terms(step, keys)
        used = np.unique(on_flows.indices)
        return sparse.hstack([on_flows, sparse.csr_array(on_flows[:, used] @ self.grid.ptdf(used))], format="csr")

    def read(self, solution: Solution) -> LineLimits:
        limits, flows = super().read(solution), solution[self.watched][:, : self.lines]
        flow_mw = (super().terms(0, solution.lazy_duals[self].key) * flows[limits.at]).sum(axis=1)
        margin_mw = (limits.flow_mw - flow_mw) * np.where(limits.direction == "forward", 1, -1)
        return replace(limits, flow_mw=flow_mw, reserve_margin_mw=margin_mw)

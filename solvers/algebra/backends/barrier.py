"""A primal-dual interior-point method (Mehrotra 1992; Gondzio 1996) for programs with line losses.

The simplex method takes a pivot for each tangent that a flow passes, and a general interior-point solver a row for each
tangent. This one follows the smooth parabolas until the flows have settled, and then takes the few tangents around
each. A loss and its tangents leave Newton's system, which is then as small as that of the lossless grid.
"""

import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Floats, Ints
from gridmart.solvers.algebra.backends.bordered import Bordered

FIRST_GAP = 100.0  # a gap is the mean of slack times weight
CORRECTIONS = 2
TO_THE_BOUNDARY = 0.98
REFINED_BELOW_GAP = 1e-3
_LEAST_CURVATURE = 1e-10


@dataclass(frozen=True)
class Problem:
    """Least `cost . x + slope . x^2 / 2` with `matrix @ x = target`, x in bounds, and each loss above its tangents."""

    cost: Floats
    slope: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csr_array  # the rows of single steps, and then the coupling rows
    target: Floats
    row_step: Ints  # of each row that belongs to one step
    column_step: Ints
    flow: sparse.csr_array  # the rest: by line and step
    flow_offset: Floats
    loss: Ints  # its column
    curve: Floats


class _Direction(NamedTuple):
    values: Floats
    duals: Floats
    slack: Floats
    weight: Floats
    primal_length: float  # up to the boundary, and at most 1
    dual_length: float


class Barrier:
    """Each lower bound, upper bound and tangent is an inequality, with a slack and a weight, which is its dual."""

    def __init__(self, problem: Problem, values: Floats, duals: Floats) -> None:
        """Starts from a lossless optimum, with each column moved to where the barrier would have it at those duals."""
        self.problem, self.duals = problem, duals.copy()
        lower, upper, loss = problem.lower, problem.upper, problem.loss
        self.moves = upper - lower > 1e-9
        self.floored = np.setdiff1d(np.flatnonzero(self.moves & np.isfinite(lower)), loss)  # a tangent is their floor
        self.capped = np.flatnonzero(self.moves & np.isfinite(upper))
        on_grid = np.isinf(lower) & np.isinf(upper)
        on_grid[problem.flow.indices] = True
        self.grid, self.plain = np.flatnonzero(self.moves & on_grid), np.flatnonzero(self.moves & ~on_grid)
        self.on_grid, self.on_plain, self.on_loss = (problem.matrix[:, each] for each in (self.grid, self.plain, loss))
        self.flow_on_grid = problem.flow[:, self.grid]

        reduced = problem.cost + problem.slope * values - duals @ problem.matrix
        self.values = _centred(values, reduced, lower, upper)
        self.tangent_at: Floats | None = None  # (tangents, lines); the parabola while there are none
        physical = problem.curve * self.flows() ** 2
        room = np.minimum(FIRST_GAP / np.maximum(reduced[loss], 10), np.abs(upper[loss] - physical) / 2 + 1e-9)
        self.values[loss] = np.minimum(physical + room, upper[loss] * 0.999)
        self.slack = np.concatenate([(self.values - lower)[self.floored], (upper - self.values)[self.capped], room])
        self.weight = FIRST_GAP / self.slack

    @property
    def gap(self) -> float:
        return float(self.slack @ self.weight / len(self.slack))

    def flows(self) -> Floats:
        return np.asarray(self.problem.flow @ self.values + self.problem.flow_offset)

    def _split(self, by_inequality: Floats) -> tuple[Floats, Floats, Floats]:
        floors, caps, tangents = np.split(by_inequality, np.cumsum([len(self.floored), len(self.capped)]))
        return floors, caps, tangents.reshape(-1, len(self.problem.loss))

    def take_tangents(self, at_mw: Floats) -> None:
        """In place of each parabola, whose weight they share."""
        floors, caps, room = self._split(self.slack)
        room = room + self.problem.curve * (self.flows() - at_mw) ** 2
        *bounds, weight = self._split(self.weight)
        self.slack = np.concatenate([floors, caps, room.ravel()])
        self.weight = np.concatenate([*bounds, (weight / room / (1 / room).sum(axis=0)).ravel()])
        self.tangent_at = at_mw

    def _linearise(self) -> None:
        problem, values, flows = self.problem, self.values, self.flows()
        at_mw = flows[None] if self.tangent_at is None else self.tangent_at
        self.rise = 2 * problem.curve * at_mw
        above = values[problem.loss] - self.rise * flows + problem.curve * at_mw**2
        room = (values - problem.lower)[self.floored], (problem.upper - values)[self.capped], above.ravel()
        self.slack_error = np.concatenate(room) - self.slack
        self.row_error = problem.target - problem.matrix @ values
        gradient = problem.cost + problem.slope * values - self.duals @ problem.matrix
        self.dual_error = (gradient - self._pull(self.weight)) * self.moves

    def error(self) -> float:
        """The largest in any condition of optimality but the gap."""
        self._linearise()
        return max(float(np.abs(each).max()) for each in (self.slack_error, self.row_error, self.dual_error))

    def _change(self, move: Floats) -> Floats:
        """Of the inequalities' left sides."""
        tangents = move[self.problem.loss] - self.rise * (self.problem.flow @ move)
        return np.concatenate([move[self.floored], -move[self.capped], tangents.ravel()])

    def _pull(self, weight: Floats) -> Floats:
        """By column: the adjoint of `_change`."""
        floors, caps, tangents = self._split(weight)
        pull = np.asarray(-(self.rise * tangents).sum(axis=0) @ self.problem.flow)
        pull[self.floored] += floors
        pull[self.capped] -= caps
        pull[self.problem.loss] += tangents.sum(axis=0)
        return pull

    def _factorise(self) -> None:
        """A loss is split into what follows its flow and a rest, which is a plain column."""
        problem, loss, flow = self.problem, self.problem.loss, self.flow_on_grid
        self.stiffness = self.weight / self.slack
        floors, caps, tangents = self._split(self.stiffness)
        self.diagonal = diagonal = problem.slope + _LEAST_CURVATURE
        diagonal[self.floored] += floors
        diagonal[self.capped] += caps
        own = diagonal[loss]
        diagonal[loss] += tangents.sum(axis=0)
        self.follows = (tangents * self.rise).sum(axis=0) / diagonal[loss]
        bend = (tangents * (self.rise - self.follows) ** 2).sum(axis=0) + own * self.follows**2
        if self.tangent_at is None:
            bend += 2 * problem.curve * self._split(self.weight)[2][0]
        hessian = flow.T @ _scaled(flow, bend) + sparse.diags_array(diagonal[self.grid])
        on_grid = self.on_grid + self.on_loss @ _scaled(flow, self.follows)
        plain = self.on_plain @ sparse.diags_array(1 / diagonal[self.plain]) @ self.on_plain.T
        plain += 1e-12 * sparse.eye_array(len(problem.target))
        matrix = sparse.block_array([[-hessian.tocsr(), on_grid.T.tocsr()], [on_grid, plain.tocsr()]], format="csr")
        self.system = Bordered(matrix, np.append(problem.column_step[self.grid], problem.row_step))

    def _newton(self, gradient: Floats, row_error: Floats) -> tuple[Floats, Floats]:
        loss, plain = self.problem.loss, self.diagonal[self.plain]
        for_grid = gradient[self.grid] + (self.follows * gradient[loss]) @ self.flow_on_grid
        right = np.append(for_grid, row_error + self.on_plain @ (gradient[self.plain] / plain))
        found = self.system.solve(right, refined=self.gap < REFINED_BELOW_GAP)
        move, dual_move = np.zeros(len(gradient)), found[len(self.grid) :]
        move[self.grid] = found[: len(self.grid)]
        move[self.plain] = (dual_move @ self.on_plain - gradient[self.plain]) / plain
        move[loss] += self.follows * (self.flow_on_grid @ move[self.grid])
        return move, dual_move

    def _towards(self, products: Floats | float) -> _Direction:
        """Newton's step to these products of slack and weight."""
        wanted = products / self.slack - self.weight
        move, duals = self._newton(
            self.dual_error - self._pull(wanted - self.stiffness * self.slack_error), self.row_error
        )
        slack = self._change(move) + self.slack_error
        weight = wanted - self.stiffness * slack
        primal, dual = (1 / max(TO_THE_BOUNDARY, -each.min()) for each in (slack / self.slack, weight / self.weight))
        return _Direction(move, duals, slack, weight, primal * TO_THE_BOUNDARY, dual * TO_THE_BOUNDARY)

    def _products(self, way: _Direction, primal_length: float, dual_length: float) -> Floats:
        return np.asarray((self.slack + primal_length * way.slack) * (self.weight + dual_length * way.weight))

    def advance(self) -> None:
        self._linearise()
        self._factorise()
        way, gap = self._towards(0.0), self.gap
        aim = gap * max((self._products(way, way.primal_length, way.dual_length).mean() / gap) ** 2, 0.01)
        products = aim - way.slack * way.weight * (way.primal_length * way.dual_length)
        way = self._towards(products)
        for _ in range(CORRECTIONS):
            if min(way.primal_length, way.dual_length) > 0.8:
                break
            # The products that would stop a longer step are drawn back to the others.
            beyond = self._products(way, min(1, 1.5 * way.primal_length + 0.2), min(1, 1.5 * way.dual_length + 0.2))
            products = products + np.maximum(np.clip(beyond, aim / 10, aim * 10) - beyond, -10 * aim)
            better = self._towards(products)
            if better.primal_length + better.dual_length < way.primal_length + way.dual_length + 0.02:
                break
            way = better
        self.values += way.primal_length * way.values
        self.slack += way.primal_length * way.slack
        self.duals += way.dual_length * way.duals
        self.weight += way.dual_length * way.weight

    def with_target(self, target: Floats) -> "Barrier":
        """One that goes on from here by itself."""
        other = copy.copy(self)
        other.problem = replace(self.problem, target=target)
        other.values, other.duals = self.values.copy(), self.duals.copy()
        other.slack, other.weight = self.slack.copy(), self.weight.copy()
        return other


def _scaled(matrix: sparse.csr_array, by_row: Floats) -> sparse.csr_array:
    return sparse.csr_array(
        (matrix.data * by_row.repeat(np.diff(matrix.indptr)), matrix.indices, matrix.indptr), matrix.shape
    )


def _centred(values: Floats, reduced: Floats, lower: Floats, upper: Floats) -> Floats:
    boxed = np.isfinite(lower) & np.isfinite(upper)
    width = np.where(boxed, upper - lower, 0)
    pressure = np.abs(reduced) * width / FIRST_GAP
    distance = np.where(
        boxed, 2 * width / (2 + pressure + np.hypot(2, pressure)), FIRST_GAP / np.maximum(np.abs(reduced), 10)
    )
    inside = np.clip(values, lower + distance, upper - distance)
    return np.asarray(np.where(boxed, np.where(reduced > 0, lower + distance, upper - distance), inside))

"""Chance constraints on flows and on the plants that balance forecast errors (Weinhold 2022, 5.4.2).

Errors are normal with one correlation between any two plants. Plant g takes the share alpha_g of
their sum, so it keeps `response_g = z * alpha_g * S` free both ways, where S is the sum's standard
deviation. A row's margin `z * sigma` is then the norm of just two numbers: the response's effect
on the row less a centre, and a floor that no response can remove.
"""

from abc import abstractmethod
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Bools, Floats, Ints, at_step, ids, ratio
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import TOLERANCE_MW, Cones, LazyRows, Solution
from gridmart.solvers.blocks.limits import Ratings
from gridmart.solvers.blocks.resources import Resources

MOST_ROWS_A_ROUND = 12


class UpperRows(LazyRows):
    """`matrix @ watched <= upper`, few enough to evaluate whole. A key is a row, plus `count * step` if they vary."""

    count: int
    varies: bool = False

    @abstractmethod
    def apply(self, step: int, values: Floats) -> Floats: ...

    @abstractmethod
    def upper(self, step: int) -> Floats: ...

    def worst(self, step: int, excess: Floats) -> Ints:
        rows = np.flatnonzero(excess > TOLERANCE_MW)
        rows = rows[np.argsort(-excess[rows], kind="stable")[:MOST_ROWS_A_ROUND]]
        return rows + self.count * step * self.varies

    def violated(self, step: int, values: Floats) -> Ints:
        return self.worst(step, self.apply(step, values) - self.upper(step))

    def bounds(self, step: int, keys: Ints) -> tuple[Floats, Floats]:
        owner, row = np.divmod(keys, self.count)
        return np.full(len(keys), -np.inf), np.where(owner == step * self.varies, self.upper(step)[row], np.inf)

    def shadow_prices(self, solution: Solution) -> Floats:
        """(steps, rows)."""
        duals, prices = solution.lazy_duals[self], np.zeros((len(solution.columns), self.count))
        prices[duals.at, duals.key % max(self.count, 1)] = np.abs(duals.dual)
        return prices


class DirectedLimits(UpperRows):
    """Each line's forward limit, then each line's reverse limit."""

    name = "line limit"

    def __init__(self, flow: Expr, ratings: Ratings) -> None:
        self.watched, self.ratings, self.count = flow, ratings, 2 * flow.size

    def apply(self, step: int, values: Floats) -> Floats:
        return np.concatenate([values, -values])

    def upper(self, step: int) -> Floats:
        return np.asarray(self.ratings.at(step)[0].ravel())

    def terms(self, step: int, keys: Ints) -> sparse.csr_array:
        reverse, line = np.divmod(keys % self.count, self.watched.size)
        return sparse.csr_array(
            (1.0 - 2 * reverse, line, np.arange(len(keys) + 1)), shape=(len(keys), self.watched.size)
        )

    def label(self, key: int) -> str:
        return str(self.ratings.grid.lines.id[key % self.watched.size])


@dataclass(frozen=True)
class Errors:
    sigma_mw: Floats  # (steps, uncertain plants)
    correlation: float
    z: float

    def covariance(self, step: int, left: Floats, right: Floats) -> Floats:
        """Of two weighted sums of the errors; the last axis holds the weights."""
        sigma = self.sigma_mw[step]
        common = (left @ sigma) * (right @ sigma)
        return np.asarray(self.correlation * common + (1 - self.correlation) * (left * right) @ sigma**2)

    def total_mw(self, step: int) -> float:
        ones = np.ones(self.sigma_mw.shape[1])
        return float(np.sqrt(self.covariance(step, ones, ones)))


class RiskAware(UpperRows):
    """Other rows, each with the margin that keeps its risk of violation at the accepted level."""

    def __init__(self, rows: UpperRows, errors: Errors, error_effect: Floats, response_effect: Expr) -> None:
        self.rows, self.name, self.count, self.varies = rows, rows.name, rows.count, True
        self.conic = len(response_effect.row) > 0
        self.size = rows.watched.size
        self.watched = Expr.join(rows.watched, response_effect)
        steps = len(errors.sigma_mw)
        self.centre, self.floor = np.empty((2, steps, rows.count))
        for step in range(steps):
            effect = rows.apply(step, error_effect)
            along = ratio(errors.covariance(step, effect, np.ones(effect.shape[1])), np.array(errors.total_mw(step)))
            self.centre[step] = errors.z * along
            self.floor[step] = errors.z * np.sqrt(np.maximum(errors.covariance(step, effect, effect) - along**2, 0))

    def margins(self, step: int, values: Floats) -> Floats:
        return np.asarray(np.hypot(self.rows.apply(step, values[self.size :]) - self.centre[step], self.floor[step]))

    def margins_mw(self, solution: Solution) -> Floats:
        return np.array([self.margins(step, values) for step, values in enumerate(solution[self.watched])])

    def apply(self, step: int, values: Floats) -> Floats:
        return self.rows.apply(step, values[: self.size]) + (self.margins(step, values) if self.conic else 0)

    def upper(self, step: int) -> Floats:
        return self.rows.upper(step) - (0 if self.conic else self.margins(step, at_step(self.watched.constant, step)))

    def terms(self, step: int, keys: Ints) -> sparse.csr_array:
        return sparse.hstack([self.rows.terms(step, keys), sparse.csr_array((len(keys), self.size))], format="csr")

    def cones(self, step: int, keys: Ints) -> Cones:
        terms = sparse.hstack([sparse.csr_array((len(keys), self.size)), self.rows.terms(step, keys)], format="csr")
        return Cones(terms, self.centre[step, keys % self.count], self.floor[step, keys % self.count])

    def label(self, key: int) -> str:
        return self.rows.label(key)


def add_risk(resources: Resources, rows: UpperRows, effect: Floats, taking_part: Bools) -> tuple[RiskAware, Expr]:
    """`effect` is (watched, plants): what 1 MW more from each plant does. Returns the response by plant too."""
    window, program, generation = resources.window, resources.program, resources.generation
    plants, uncertainty = window.system.plants, window.settings.uncertainty
    assert uncertainty.risk is not None
    uncertain, balancing = plants.uncertain & taking_part, np.flatnonzero(plants.flexible & taking_part)
    sigma_mw = uncertainty.sigma * window.series.available_mw[:, uncertain]
    errors = Errors(sigma_mw, uncertainty.correlation, NormalDist().inv_cdf(1 - uncertainty.risk))
    needed_mw = errors.z * np.array([[errors.total_mw(step)] for step in range(window.steps)])
    if uncertainty.participation == "fixed":
        capacity = window.series.available_mw[:, balancing]
        response = Expr.of(needed_mw * ratio(capacity, capacity.sum(axis=1, keepdims=True)))
    else:
        response = program.add_variables(len(balancing))
    program.add_rows("response to forecast errors", ids(["all plants"]), response.sum() - needed_mw, 0, 0)
    spare = (generation.ceiling - generation.output), (generation.output - generation.floor)
    for name, room, reserve in zip(("up", "down"), spare, resources.reserves or (None, None), strict=True):
        left = room - reserve.held if reserve else room
        program.add_rows(f"room to respond {name}", plants.id[balancing], left[balancing] - response, lower=0)
    aware = RiskAware(rows, errors, effect[:, uncertain], response.mapped(effect[:, balancing]))
    return aware, response.sum_by(balancing, len(plants.id))

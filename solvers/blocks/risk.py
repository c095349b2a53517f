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

from gridmart.solvers.algebra.arrays import Bools, Floats, Ints, at_step, ids, ratio, sum_by
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import STAYS, TOLERANCE_MW, Cones, LazyRows, Solution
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

    def cone(self, step: int, effect: Floats, summed: Floats) -> tuple[Floats, Floats]:
        """Each row's centre and floor, from the errors' effect on it and from which of them its responders balance."""
        along = ratio(self.covariance(step, effect, summed), np.sqrt(self.covariance(step, summed, summed)))
        return self.z * along, self.z * np.sqrt(np.maximum(self.covariance(step, effect, effect) - along**2, 0))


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
            self.centre[step], self.floor[step] = errors.cone(step, effect, np.ones(effect.shape[1]))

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


@dataclass(frozen=True)
class Response:
    errors: Errors
    uncertain: Ints  # plants
    balancing: Ints
    held: Expr  # by balancing plant

    def by_plant(self, solution: Solution, plants: int) -> Floats:
        return sum_by(solution[self.held], self.balancing, plants)


def add_response(resources: Resources, group: Ints) -> Response:
    """By plant, `group` says whose errors it shares in balancing; -1 for none."""
    window, program, generation = resources.window, resources.program, resources.generation
    plants, uncertainty = window.system.plants, window.settings.uncertainty
    assert uncertainty.risk is not None
    uncertain = np.flatnonzero(plants.uncertain & (group >= 0))
    groups = np.unique(group[uncertain])
    balancing = np.flatnonzero(plants.flexible & np.isin(group, groups))
    sigma_mw = uncertainty.sigma * window.series.available_mw[:, uncertain]
    errors = Errors(sigma_mw, uncertainty.correlation, NormalDist().inv_cdf(1 - uncertainty.risk))
    members, own = 1.0 * (groups[:, None] == group[uncertain]), np.searchsorted(groups, group[balancing])
    needed_mw = errors.z * np.sqrt([errors.covariance(step, members, members) for step in range(window.steps)])
    if uncertainty.participation == "fixed":
        capacity = window.series.available_mw[:, balancing]
        held = Expr.of(needed_mw[:, own] * ratio(capacity, sum_by(capacity, own, len(groups))[:, own]))
    else:
        held = program.add_variables(len(balancing), size=STAYS)  # it is in the cones
    labels = (
        ids(f"around {plants.id[uncertain[first]]}" for first in members.argmax(axis=1)) if len(groups) else ids([])
    )
    program.add_rows("response to forecast errors", labels, held.sum_by(own, len(groups)) - needed_mw, 0, 0)
    spare = (generation.ceiling - generation.output), (generation.output - generation.floor)
    for name, room, reserve in zip(("up", "down"), spare, resources.reserves or (None, None), strict=True):
        left = room - reserve.held if reserve else room
        program.add_rows(f"room to respond {name}", plants.id[balancing], left[balancing] - held, lower=0)
    return Response(errors, uncertain, balancing, held)


def add_risk(resources: Resources, rows: UpperRows, effect: Floats, taking_part: Bools) -> tuple[RiskAware, Expr]:
    """`effect` is (watched, plants): what 1 MW more from each plant does. Returns the response by plant too."""
    response = add_response(resources, np.where(taking_part, 0, -1))
    moved = response.held.mapped(effect[:, response.balancing])
    aware = RiskAware(rows, response.errors, effect[:, response.uncertain], moved)
    return aware, response.held.sum_by(response.balancing, len(taking_part))

"""Chance constraints on every line, before and after each outage, and on the links that pass forecast errors on."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Floats, Ints, at_step, sum_by, take
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import TOLERANCE_MW, Cones, LazyRows, Solution
from gridmart.solvers.blocks.limits import DIRECTIONS, Ratings, suspect_lines
from gridmart.solvers.blocks.links import link_ratings_mw
from gridmart.solvers.blocks.resources import Resources
from gridmart.solvers.blocks.risk import add_response
from gridmart.solvers.system.linked import LinkedGrid, carries_errors
from gridmart.solvers.system.outages import INTACT
from gridmart.solvers.system.results import LineLimits, stack

PAIRS_A_BLOCK = 2000


class _Rows(NamedTuple):
    step: Ints
    reverse: Ints  # 1 or 0
    outage: Ints
    element: Ints  # the lines, and then the links


class RiskyLimits(LazyRows):
    """Watches the elements' flows, and then the response. Each row belongs to one step, whose errors set its margin."""

    name = "line or link limit"

    def __init__(self, resources: Resources, line_flow: Expr, link_flow: Expr, ratings: Ratings) -> None:
        window, system = resources.window, resources.window.system
        carrying, self.grid, self.ratings = carries_errors(system), system.grid, ratings
        linked, self.links = LinkedGrid(system, carrying), np.flatnonzero(carrying)
        self.response = response = add_response(resources, linked.group[system.plants.node])
        self.conic, self.lines = len(response.held.row) > 0, line_flow.size
        self.n1 = window.settings.security("market") != "n-0" and self.lines > 0 and len(self.grid.outages.id) > 0
        self.id = np.append(system.lines.id, system.links.id[carrying])
        self.watched = Expr.join(line_flow, link_flow[carrying], response.held)
        self._shape = window.steps, 2, len(self.grid.outages.id) + 1 if self.n1 else 1, len(self.id)
        self._link_limits_mw = link_ratings_mw(window)[..., carrying] * (1 - window.settings.grid.link_margin)

        def effect(plants: Ints) -> Floats:
            nodes, place = np.unique(system.plants.node[plants], return_inverse=True)
            on_lines, on_links = linked.sensitivities(1.0 * (nodes[:, None] == np.arange(self.grid.node_count)))
            return np.ascontiguousarray(np.hstack([on_lines, on_links[:, carrying]])[place].T)

        self._by_error, self._by_response = effect(response.uncertain), effect(response.balancing)
        self._group = linked.group[np.append(system.lines.from_node, system.links.from_node[carrying])]
        self._error_group = linked.group[system.plants.node[response.uncertain]]
        self._intact_cones: dict[int, tuple[Floats, Floats]] = {}

    def _keys(self, step: int, reverse: Ints, outage: Ints, element: Ints) -> Ints:
        return np.asarray(np.ravel_multi_index((element * 0 + step, reverse, outage + 1, element), self._shape))

    def _rows(self, keys: Ints) -> _Rows:
        step, reverse, outage, element = np.unravel_index(keys, self._shape)
        return _Rows(step, reverse, outage - 1, element)

    def _pairs(self, element: Ints, outage: Ints) -> sparse.csr_array:
        """(pairs, elements): turns intact flows into those after each outage."""
        if not self.n1:
            cells = np.arange(len(element)), element
            return sparse.csr_array((np.ones(len(element)), cells), shape=(len(element), len(self.id)))
        return self.grid.outages.pairs(element, outage, len(self.id))

    def _limits_mw(self, step: int) -> Floats:
        """(intact or after an outage, forward or reverse, elements)."""
        return np.concatenate([self.ratings.at(step), [self._link_limits_mw[:, step]] * 2], axis=2)

    def _cone(self, step: int, element: Ints, by_error: Floats) -> tuple[Floats, Floats]:
        return self.response.errors.cone(step, by_error, 1.0 * (self._group[element, None] == self._error_group))

    def _margins_mw(self, step: int, element: Ints, pairs: sparse.csr_array, values: Floats) -> Floats:
        centre, floor = self._cone(step, element, pairs @ self._by_error)
        return np.asarray(np.hypot(pairs @ (self._by_response @ values[len(self.id) :]) - centre, floor))

    def intact_margins_mw(self, step: int, values: Floats) -> Floats:
        if step not in self._intact_cones:
            self._intact_cones[step] = self._cone(step, np.arange(len(self.id)), self._by_error)
        centre, floor = self._intact_cones[step]
        return np.asarray(np.hypot(self._by_response @ values[len(self.id) :] - centre, floor))

    def violated(self, step: int, values: Floats) -> Ints:
        flow_mw, margin_mw = values[: len(self.id)], self.intact_margins_mw(step, values)
        excess_mw = np.array([flow_mw, -flow_mw]) + margin_mw - self._limits_mw(step)[0]
        reverse, element = np.nonzero(excess_mw > TOLERANCE_MW)
        keys = [self._keys(step, reverse, element * 0 + INTACT, element)]
        if self.n1:
            keys += self._violated_after_outages(step, values, margin_mw[: self.lines])
        return np.concatenate(keys)

    def _violated_after_outages(self, step: int, values: Floats, margin_mw: Floats) -> Iterator[Ints]:
        """Each line's worst. A margin after an outage is at most the line's own plus the LODF times the lost line's."""
        outages, flow_mw, limits_mw = self.grid.outages, values[: self.lines], self.ratings.at(step)[1]
        for block in outages.blocks(suspect_lines(self.grid, flow_mw, limits_mw[0], limits_mw[1], margin_mw)):
            after_mw = outages.flows_after(flow_mw, block)
            beyond_mw = np.array([after_mw, -after_mw]) - limits_mw[:, block, None]
            most_mw = margin_mw[block, None] + outages.by_outage(
                np.abs(outages.lodf(block)) * margin_mw[outages.member]
            )
            reverse, row, outage = np.nonzero(beyond_mw + most_mw > TOLERANCE_MW)
            excess_mw = beyond_mw[reverse, row, outage]
            # A line that is overloaded without any margin needs none worked out to show it.
            unclear = np.flatnonzero(beyond_mw.max(axis=(0, 2))[row] <= TOLERANCE_MW)
            for start in range(0, len(unclear), PAIRS_A_BLOCK):
                here = unclear[start : start + PAIRS_A_BLOCK]
                line = block[row[here]]
                excess_mw[here] += self._margins_mw(step, line, self._pairs(line, outage[here]), values)
            worst = np.argsort(-excess_mw, kind="stable")[: int((excess_mw > TOLERANCE_MW).sum())]
            worst = worst[np.unique(row[worst], return_index=True)[1]]
            yield self._keys(step, reverse[worst], outage[worst], block[row[worst]])

    def terms(self, step: int, keys: Ints) -> sparse.csr_array:
        rows = self._rows(keys)
        signed = self._pairs(rows.element, rows.outage) * (1.0 - 2 * rows.reverse)[:, None]
        return sparse.hstack([signed, sparse.csr_array((len(keys), self.response.held.size))], format="csr")

    def cones(self, step: int, keys: Ints) -> Cones:
        rows = self._rows(keys)
        pairs = self._pairs(rows.element, rows.outage)
        terms = sparse.hstack(
            [sparse.csr_array(pairs.shape), sparse.csr_array(pairs @ self._by_response)], format="csr"
        )
        return Cones(terms, *self._cone(step, rows.element, pairs @ self._by_error))

    def bounds(self, step: int, keys: Ints) -> tuple[Floats, Floats]:
        upper, own = np.full(len(keys), np.inf), self._rows(keys).step == step
        if own.any():
            _, reverse, outage, element = self._rows(keys[own])
            upper[own] = self._limits_mw(step)[(outage != INTACT).astype(int), reverse, element]
            if not self.conic:
                values = at_step(self.watched.constant, step)
                upper[own] -= self._margins_mw(step, element, self._pairs(element, outage), values)
        return np.full(len(keys), -np.inf), upper

    def label(self, key: int) -> str:
        _, _, (outage,), (element,) = self._rows(np.array([key]))
        return str(
            self.id[element] + ("" if outage == INTACT else f" after the outage of {self.grid.outages.id[outage]}")
        )

    def read(self, solution: Solution) -> LineLimits:
        """The rows that bind, and every rated line in the intact grid, in the direction that is nearer to its limit."""
        duals, tables, every_line = solution.lazy_duals[self], [], np.arange(self.lines)
        for step, values in enumerate(solution[self.watched]):
            limits_mw, flow_mw = self._limits_mw(step), values[: len(self.id)]
            nearer = (limits_mw[0] - [flow_mw, -flow_mw]).argmin(axis=0)[every_line]
            binding = duals.at == step
            listed_keys = np.append(duals.key[binding], self._keys(step, nearer, every_line * 0 + INTACT, every_line))
            keys, first = np.unique(listed_keys, return_index=True)
            _, reverse, outage, element = self._rows(keys)
            pairs = self._pairs(element, outage)
            table = LineLimits(
                at=element * 0 + step,
                line=self.id[element],
                outage=self.grid.outages.names(outage) if self.n1 else np.full(len(keys), None),
                flow_mw=pairs @ flow_mw,
                limit_mw=limits_mw[(outage != INTACT).astype(int), reverse, element],
                risk_margin_mw=self._margins_mw(step, element, pairs, values),
                shadow_price=np.append(np.abs(duals.dual[binding]), np.zeros(self.lines))[first],
                direction=DIRECTIONS[1 - 2 * reverse],
                relief_mw=np.full(len(keys), np.nan),
                reserve_margin_mw=np.zeros(len(keys)),
            )
            tables.append(take(table, np.isfinite(table.limit_mw) & (element < self.lines)))
        return stack(*tables) or tables[0]

    def link_margins_mw(self, solution: Solution, links: int) -> Floats:
        margins_mw = np.array([self.intact_margins_mw(step, each) for step, each in enumerate(solution[self.watched])])
        return sum_by(margins_mw[:, self.lines :], self.links, links)

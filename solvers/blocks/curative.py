"""Curative N-1: after each outage, actions must bring every line back to its permanent rating.

The stage's program has no actions, only the room that each keeps. Where that room cannot relieve an outage, the proof
becomes a lazy row on flows and room (a Benders cut). So the last optimum is that of a model with every outage.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Bools, Floats, Ints, sum_by
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import FOLLOWS, LazyRows, Solution
from gridmart.solvers.blocks.limits import DIRECTIONS, Ratings, suspect_lines
from gridmart.solvers.blocks.links import DcNetwork, link_ratings_mw
from gridmart.solvers.blocks.relief import Proof, Relief
from gridmart.solvers.blocks.resources import CURATIVE_ROOM, Resources
from gridmart.solvers.system.components import System
from gridmart.solvers.system.results import CurativeActions, LineLimits

EXCESS_MW = 1e-4  # an overload that counts
SPARE_MW = 30.0  # actions that leave this much on each line also serve many other outages
ROUNDING = 1e-10


def add_room(resources: Resources, links: DcNetwork, shift_deg: Expr) -> Expr:
    """How far each action can move down, and then how far up: its range, less what its own limits cut off."""
    program, window, generation = resources.program, resources.window, resources.generation
    system, actions, storages = window.system, window.system.actions, window.system.storages
    charging = resources.stores.charge.sum_by(storages.plant, len(system.plants.id))
    unused_charging = np.bincount(storages.plant, storages.charge_mw, len(system.plants.id)).astype(float) - charging
    plant, link, line = (actions.owners(kind) for kind in ("plant", "link", "phase_shifter"))
    (forward_mw, reverse_mw), lines = link_ratings_mw(window, window.settings.grid.link_margin), system.lines
    least_mw = -np.where(reverse_mw > 0, reverse_mw * window.links.reverse_efficiency, reverse_mw)
    spare = Expr.join(
        (generation.output - generation.floor + unused_charging)[plant],
        (links.flow - least_mw)[link],
        (shift_deg - lines.shift_min_deg)[line],
        (generation.ceiling - generation.output + charging)[plant],
        (forward_mw - links.flow)[link],
        (lines.shift_max_deg - shift_deg)[line],
    )
    ranges = np.append(actions.down, actions.up)
    moves = np.flatnonzero(ranges)
    cut_off = program.add_variables(len(moves), upper=ranges[moves], size=FOLLOWS)
    program.add_tie_break(cut_off)
    labels = np.tile(actions.id, 2)[moves]
    program.add_rows(CURATIVE_ROOM, labels, spare[moves] + cut_off, lower=ranges[moves])
    return ranges - cut_off.sum_by(moves, len(ranges))


def _effects(system: System) -> tuple[Floats, Floats]:
    """Per unit of each action: the change in every line's flow, and in the balance of each island that has one."""
    grid, links, actions = system.grid, system.links, system.actions
    at_plant, at_link, at_line = (np.flatnonzero(actions.kind == kind) for kind in ("plant", "link", "phase_shifter"))
    injection, shift_deg = np.zeros((len(actions.id), grid.node_count)), np.zeros((len(actions.id), len(grid.lines.id)))
    injection[at_plant, system.plants.node[actions.owner[at_plant]]] = 1
    injection[at_link, links.from_node[actions.owner[at_link]]] = -1
    injection[at_link, links.to_node[actions.owner[at_link]]] = 1
    shift_deg[at_line, actions.owner[at_line]] = 1
    balance = sum_by(injection, grid.island, grid.island_count).T
    effect = grid.sensitivities(injection) + grid.load_flow(injection * 0, shift_deg)[1]
    return np.ascontiguousarray(effect.T), balance[balance.any(axis=1)]


class CurativeLimits(LazyRows):
    """A key counts the cuts. Each holds in every step."""

    name = "curative limit"

    def __init__(self, system: System, flow: Expr, room: Expr, ratings: Ratings) -> None:
        self.system, self.grid, self.lines = system, system.grid, flow.size
        self.room, self.watched = room, Expr.join(flow, room)
        self._limits: list[Floats] = [ratings.at(step)[0] for step in range(len(ratings.factor))]
        self._effect, self._balance = _effects(system)
        self._reliefs: dict[int, Relief] = {}
        self._secure: dict[int, Floats] = {}  # by step: the last values that needed no cut
        # By cut: its outage, its terms, and its weights on the directed lines.
        self._outage: list[int] = []
        self._terms = sparse.csr_array((0, self.watched.size))
        self._weights = sparse.csr_array((0, 2 * flow.size))

    def _at(self, step: int) -> Floats:
        return self._limits[step if len(self._limits) > 1 else 0]

    def terms(self, step: int, keys: Ints) -> sparse.csr_array:
        return self._terms[keys]

    def bounds(self, step: int, keys: Ints) -> tuple[Floats, Floats]:
        return np.full(len(keys), -np.inf), (self._weights @ self._at(step).ravel())[keys]

    def label(self, key: int) -> str:
        lines = self.grid.lines.id[self._weights[[key]].indices % self.lines]
        return f"{' and '.join(lines)} after the outage of {self.grid.outages.id[self._outage[key]]}"

    def violated(self, step: int, values: Floats) -> Ints:
        if np.array_equal(values, self._secure.get(step, ())):
            return np.zeros(0, dtype=np.intp)
        known = len(self._outage)
        broken = np.flatnonzero(self._terms @ values - self._weights @ self._at(step).ravel() > EXCESS_MW / 2)
        if len(broken):
            return broken
        self._add_cuts(values, list(self._unrelieved(step, values)))
        if len(self._outage) == known:
            self._secure[step] = values
        return np.arange(known, len(self._outage))

    def _overloading(self, step: int, flow_mw: Floats) -> tuple[Floats, Ints]:
        """By outage: its largest overload before any action, and the line that has it."""
        outages, (forward, reverse) = self.grid.outages, self._at(step)
        excess_mw, line = np.zeros(len(outages.id)), np.zeros(len(outages.id), dtype=np.intp)
        for block in outages.blocks(suspect_lines(self.grid, flow_mw, forward, reverse)):
            after = outages.flows_after(flow_mw, block)
            beyond = np.maximum(after - forward[block, None], -after - reverse[block, None])
            line = np.where(beyond.max(axis=0) > excess_mw, block[beyond.argmax(axis=0)], line)
            excess_mw = np.maximum(beyond.max(axis=0), excess_mw)
        return excess_mw, line

    def _relieve(self, outage: int, step: int, values: Floats, spare_mw: float) -> tuple[Floats, float]:
        if outage not in self._reliefs:
            self._reliefs[outage] = Relief(self.grid.outages.spread(np.array([outage])), self._effect, self._balance)
        room = np.maximum(values[self.lines :], 0).reshape(2, -1)
        return self._reliefs[outage].smallest(values[: self.lines], self._at(step), room, spare_mw)

    def _unrelieved(self, step: int, values: Floats) -> Iterator[tuple[int, Proof]]:
        """The worst outages first. Those that fail on a line with a new cut wait for the next round."""
        flow_mw, (forward, reverse) = values[: self.lines], self._at(step)
        excess_mw, line = self._overloading(step, flow_mw)
        left = np.argsort(-excess_mw, kind="stable")[: int((excess_mw > EXCESS_MW).sum())]
        while len(left):
            outage, left = int(left[0]), left[1:]
            change, excess_left_mw = self._relieve(outage, step, values, SPARE_MW)
            if excess_left_mw > EXCESS_MW and (proof := self._reliefs[outage].proof()).excess_mw > EXCESS_MW:
                yield outage, proof
                left = left[~np.isin(line[left], [line[outage], *proof.rows % self.lines])]
            elif len(left):
                left = left[self._overloaded(left, flow_mw + self._effect @ change, forward, reverse)]

    def _overloaded(self, outage: Ints, flow_mw: Floats, forward: Floats, reverse: Floats) -> Bools:
        after = self.grid.outages.spread(outage).after(flow_mw)
        return np.asarray(((after > forward + EXCESS_MW) | (after < -reverse - EXCESS_MW)).any(axis=1))

    def _add_cuts(self, values: Floats, found: list[tuple[int, Proof]]) -> None:
        if not found:
            return
        terms, weights = np.zeros((len(found), len(values))), np.zeros((len(found), 2 * self.lines))
        for cut, (outage, proof) in enumerate(found):
            weights[cut, proof.rows] = proof.weight
            signed, spread = weights[cut, : self.lines] - weights[cut, self.lines :], self._reliefs[outage].spread
            terms[cut, : self.lines] = signed
            terms[cut, spread.line] += spread.lodf @ signed
            effect = np.where(np.abs(proof.effect) > ROUNDING, proof.effect, 0)
            terms[cut, self.lines :] = -np.maximum(np.append(effect, -effect), 0)
        self._outage += [outage for outage, _ in found]
        self._terms = sparse.vstack([self._terms, sparse.csr_array(terms)], format="csr")
        self._weights = sparse.vstack([self._weights, sparse.csr_array(weights)], format="csr")

    def read_limits(self, solution: Solution) -> LineLimits:
        """A cut's dual goes to its lines, by their weights."""
        duals, flows = solution.lazy_duals[self], solution[self.watched][:, : self.lines]
        cells = self._weights[duals.key].tocoo()
        keys = [duals.at[cells.row], np.array(self._outage, dtype=np.intp)[duals.key[cells.row]], cells.col]
        (at, outage, row), place = np.unique(keys, axis=1, return_inverse=True)
        reverse, line = np.divmod(row, self.lines)
        flow_mw = (self.grid.outages.pairs(line, outage) * flows[at]).sum(axis=1)
        limit_mw = np.array([self._at(step).ravel()[each] for step, each in zip(at, row, strict=True)])
        return LineLimits(
            at=at,
            line=self.grid.lines.id[line],
            outage=self.grid.outages.id[outage],
            flow_mw=flow_mw,
            limit_mw=limit_mw,
            risk_margin_mw=np.zeros(len(at)),
            shadow_price=sum_by(np.abs(duals.dual[cells.row] * cells.data)[None], place.ravel(), len(at))[0],
            direction=DIRECTIONS[1 - 2 * reverse],
            relief_mw=flow_mw * (1 - 2 * reverse) - limit_mw,
            reserve_margin_mw=np.zeros(len(at)),
        )

    def read_actions(self, solution: Solution, steps: int) -> CurativeActions:
        """For each outage that needs any, the smallest actions that suffice."""
        actions, none = self.system.actions, np.zeros(0, dtype=np.intp)
        found: list[tuple[Ints, Ints, Ints, Floats]] = [(none, none, none, np.zeros(0))]
        for step, values in enumerate(solution[self.watched][:steps]):
            for needy in np.flatnonzero(self._overloading(step, values[: self.lines])[0] > EXCESS_MW).tolist():
                change = self._relieve(needy, step, values, spare_mw=0)[0]
                used = np.flatnonzero(np.abs(change) > 1e-9)
                found.append((np.full(len(used), step), np.full(len(used), needy), used, change[used]))
        at, outage, action, change = (np.concatenate(part) for part in zip(*found, strict=True))
        return CurativeActions(at, self.grid.outages.id[outage], actions.kind[action], actions.id[action], change)

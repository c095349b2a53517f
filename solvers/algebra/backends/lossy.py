"""Line losses on a large grid: the interior-point method, from the lossless optimum and with its rows."""

import copy

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Bools, Floats
from gridmart.solvers.algebra.backends.barrier import Barrier, Problem
from gridmart.solvers.algebra.backends.coupled import WindowSolver
from gridmart.solvers.algebra.backends.explain import TIMED_OUT
from gridmart.solvers.algebra.backends.flat import Budget, Flat, SolveError, stacked
from gridmart.solvers.algebra.backends.live import A_LITTLE_MW
from gridmart.solvers.algebra.backends.start import starting_basis
from gridmart.solvers.algebra.program import TOLERANCE_MW, Solution
from gridmart.solvers.algebra.tangents import Tangents

FEWEST_LOSSES = 1000  # lines times steps; with fewer, the simplex method is as quick
# The gaps at which violated limits show, tangents take over, prices part from values, and all ends.
LIMITS_GAP, TANGENTS_GAP, PARTING_GAP, LAST_GAP = 1.0, 0.05, 2e-6, 1e-9
MOST_ITERATIONS = 150
MENDING_ITERATIONS = 4
MOST_ATTEMPTS = 20
SNAP_MW = 1e-7


def solve_lossy(flat: Flat, budget: Budget) -> Solution | None:
    """None if the program is not of this kind, or if no point meets every condition of optimality."""
    tangents = next((family for family in flat.watched if isinstance(family, Tangents)), None)
    if tangents is None or len(tangents.labels) * flat.steps < FEWEST_LOSSES or flat.integer.any():
        return None
    try:
        with np.errstate(all="ignore"):
            return _Lossy(flat, tangents, budget).solve()
    except RuntimeError:  # a singular system, or no progress
        return None
    except SolveError:
        if budget.seconds_left < 0.01:
            raise
        return None


class _Lossy:
    def __init__(self, flat: Flat, tangents: Tangents, budget: Budget) -> None:
        self.flat, self.tangents, self.budget = flat, tangents, budget
        lines = len(tangents.labels)
        self.flow, self.loss = flat.watched[tangents][:lines], flat.watched[tangents][lines:].indices
        self.slope, guess = flat.quadratic()
        lossless = copy.copy(flat)
        lossless.watched = {family: matrix for family, matrix in flat.watched.items() if family is not tangents}
        lossless.lower, lossless.upper = np.where(self.slope > 0, guess, (flat.lower, flat.upper))
        lossless.upper[:, self.loss] = 0
        self.start = WindowSolver(lossless, budget, starting_basis(lossless, budget))
        self.start.solve()
        self.pool, self.reach = self.start.pool, 2  # tangents on either side of a flow
        self.held: Bools = np.broadcast_to(np.arange(self.pool.size) < self.pool.own, self.pool.lower.shape).copy()
        self.held &= np.isfinite(self.pool.lower) | np.isfinite(self.pool.upper)
        # A block switches a row off by leaving it free on both sides. Its column would pass for an angle.
        self.coupled = np.isfinite(flat.coupling_lower) | np.isfinite(flat.coupling_upper)
        self._hold_rows_near(self.start.values)

    def _hold_rows_near(self, values: Floats) -> bool:
        """In the next attempt. Returns whether one that is not held now is violated."""
        self.pool.add_violated(values)
        violated, near = self.pool.violated_and_near(values)
        held = self.pool.padded(self.held, False)
        lacking = (violated & ~held).any()
        self.wanted = held | (near.any(axis=0) & (np.isfinite(self.pool.lower) | np.isfinite(self.pool.upper)))
        self.held = held
        return bool(lacking)

    def solve(self) -> Solution | None:
        for _ in range(MOST_ATTEMPTS):
            self.held = self.wanted
            barrier, more = self._barrier()
            self._follow(barrier, LIMITS_GAP)
            if self._hold_rows_near(self._by_step(barrier.values)):
                continue
            self._follow(barrier, TANGENTS_GAP)
            barrier.take_tangents(self._tangents_around(barrier.flows()))
            self._follow(barrier, PARTING_GAP)
            for_prices = barrier.with_target(barrier.problem.target + more)
            if not self._reaches_optimum(barrier):
                return None
            values = self._by_step(_snapped(barrier.values, barrier.problem.lower, barrier.problem.upper))
            if self._hold_rows_near(values):
                continue
            if not self._below_a_tangent(values):
                return self._solution(values, (for_prices if self._reaches_optimum(for_prices) else barrier).duals)
            self.reach *= 2
        return None

    def _reaches_optimum(self, barrier: Barrier) -> bool:
        try:
            self._follow(barrier, LAST_GAP)
            # Rounding can spoil a step this late, and the next one mends it.
            for _ in range(MENDING_ITERATIONS):
                if barrier.error() <= TOLERANCE_MW:
                    return barrier.gap <= LAST_GAP
                barrier.advance()
        except RuntimeError:
            pass
        return False

    def _by_step(self, values: Floats) -> Floats:
        return values[: self.flat.lower.size].reshape(self.flat.lower.shape)

    def _barrier(self) -> tuple[Barrier, Floats]:
        """With a little more demand, by row, for the prices at a kink."""
        flat, pool, start, held = self.flat, self.pool, self.start, self.held
        rows = stacked([pool.in_window(held), flat.coupling_matrix[self.coupled]], flat.lower.size)
        lower, upper = (
            np.append(pool.lower[held], flat.coupling_lower[self.coupled]),
            np.append(pool.upper[held], flat.coupling_upper[self.coupled]),
        )
        ranged = np.flatnonzero(lower < upper)  # each gains a column for its value
        own_columns = sparse.csr_array(
            (-np.ones(len(ranged)), (ranged, np.arange(len(ranged)))), (len(lower), len(ranged))
        )
        more, none = np.zeros(held.shape), np.zeros(len(ranged))
        more[:, flat.priced] = A_LITTLE_MW
        flow = sparse.kron(sparse.eye_array(flat.steps), self.flow, format="csr")
        flow.resize((flow.shape[0], flat.lower.size + len(ranged)))
        offset = np.broadcast_to(self.tangents.watched.constant[:, : len(self.loss)], (flat.steps, len(self.loss)))
        problem = Problem(
            cost=np.append(start.cost, none),
            slope=np.append(self.slope, none),
            lower=np.append(flat.lower, lower[ranged]),
            upper=np.append(flat.upper, upper[ranged]),
            matrix=sparse.hstack([rows, own_columns], format="csr"),
            target=np.where(lower < upper, 0, lower),
            row_step=np.nonzero(held)[0],
            column_step=np.arange(flat.steps).repeat(flat.columns),
            flow=flow,
            flow_offset=offset.ravel(),
            loss=(np.arange(flat.steps)[:, None] * flat.columns + self.loss).ravel(),
            curve=np.tile(self.tangents.curve, flat.steps),
        )
        values = np.append(start.values, (rows @ start.values.ravel())[ranged])
        duals = np.append(pool.padded(start.duals, 0.0)[held], start.coupling_duals[self.coupled])
        return Barrier(problem, values, duals), np.append(more[held], np.zeros(self.coupled.sum()))

    def _follow(self, barrier: Barrier, gap: float) -> None:
        for _ in range(MOST_ITERATIONS):
            if barrier.gap <= gap:
                return
            if self.budget.seconds_left < 0.01:
                raise self.flat.failure(TIMED_OUT)
            barrier.advance()
        raise RuntimeError("the gap does not close")

    def _tangents_around(self, flow_mw: Floats) -> Floats:
        points, spacing_mw = (
            np.tile(each, self.flat.steps) for each in (self.tangents.points, self.tangents.spacing_mw)
        )
        reach = min(self.reach, points.max())
        furthest = np.maximum(points - reach, 0)
        nearest = np.clip(np.rint(flow_mw / spacing_mw), -furthest, furthest)
        return np.asarray(np.clip(nearest + np.arange(-reach, reach + 1)[:, None], -points, points) * spacing_mw)

    def _below_a_tangent(self, values: Floats) -> bool:
        watched = self.tangents.watched.value(values)
        return any(len(self.tangents.violated(step, each)) for step, each in enumerate(watched))

    def _solution(self, values: Floats, row_duals: Floats) -> Solution:
        pool, duals, coupling_duals = self.pool, np.zeros(self.held.shape), np.zeros(len(self.coupled))
        duals[self.held], coupling_duals[self.coupled] = np.split(row_duals, [self.held.sum()])
        # The method leaves a trace of a dual on limits that do not bind.
        activity = pool.activity(values)
        duals[np.minimum(activity - pool.lower, pool.upper - activity) > np.maximum(np.abs(duals), A_LITTLE_MW)] = 0
        return self.start.solution(self.flat, values, duals, coupling_duals)


def _snapped(values: Floats, lower: Floats, upper: Floats) -> Floats:
    return np.where(values < lower + SNAP_MW, lower, np.where(values > upper - SNAP_MW, upper, values))

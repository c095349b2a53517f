"""The parameters with which the smooth market comes nearest to history (after Ghelasi and Ziel 2025)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from gridmart.solvers.algebra.arrays import Bools, Floats, Ints
from gridmart.solvers.fitting.clearing import Market, Point, at_prices, clear
from gridmart.solvers.fitting.supply import Curves, Fleets, Parameters

MOST_ITERATIONS = 150
# Both weights were chosen on weeks of Core's fitting period that the fit did not see.
GENERATION_WEIGHT = 0.3  # beside 1 for a zone's price and for its net position
PRIOR_WEIGHT = 0.25  # of a parameter that moves across its whole range


@dataclass(frozen=True)
class History:
    """NaN where nothing was observed."""

    price: Floats  # (steps, zones)
    position_mw: Floats  # (steps, zones)
    is_regional: Bools  # by zone: its position leaves out the trade with zones that are not
    whole_mw: Floats  # (steps, zones): such a zone's position with that trade
    is_uncoupled: Bools  # by zone: no other zone's observed position counts the trade with it
    trade_mw: Floats  # (steps, the market's borders)
    generation_mw: Floats  # (steps, observed series)
    series: Ints  # by fleet: the series that it is part of, or -1
    series_zone: Ints


@dataclass(frozen=True)
class Ranges:
    """A parameter whose bounds are equal is not fitted."""

    low: Parameters
    usual: Parameters
    high: Parameters


@dataclass(frozen=True)
class Errors:
    """Mean absolute ones by zone; NaN where nothing was observed."""

    price: Floats
    position_mw: Floats


class Misfit:
    """How far the market is from history. Errors count in proportion, so that a few wild hours do not decide."""

    def __init__(self, fleets: Fleets, market: Market, history: History) -> None:
        self.fleets, self.market, self.history = fleets, market, history
        self.steps = np.arange(len(market.demand_mw))
        is_anchored = (market.offset != 0) @ market.in_area > 0
        self.area_price = np.where(is_anchored, 0, market.price_level)
        # A price error weighs more in a cheap day, and a MW more in a small zone.
        level = np.convolve(
            np.pad(_mean(np.abs(history.price), 1, market.price_level), 12, "edge"), np.full(25, 1 / 25), "valid"
        )
        self.price_scale = 0.1 * (level[:, None] + 0.2 * market.price_level)
        self.mw_scale = 4 * np.sqrt(np.abs(market.demand_mw).mean(axis=0).clip(1))
        self.trade_scale = np.maximum(self.mw_scale[market.from_zone], self.mw_scale[market.to_zone])
        leaves_region = history.is_regional[market.from_zone] != history.is_regional[market.to_zone]
        is_uncounted = history.is_uncoupled[market.from_zone] != history.is_uncoupled[market.to_zone]
        uncounted = market.incidence * ~history.is_uncoupled * is_uncounted[:, None]
        self.leaving = np.where(history.is_regional, market.incidence * leaves_region[:, None], uncounted)
        # Only an observed position, price or flow tells a zone that only trades from unreported plants next door.
        # Without one, it is held near balance.
        has_flow = np.isfinite(history.trade_mw).any(axis=0) @ np.abs(market.incidence) > 0
        is_unseen = market.only_trades & np.isnan([history.position_mw, history.price]).all(axis=(0, 1)) & ~has_flow
        self.whole_mw = np.where(is_unseen, 0, history.whole_mw)
        self.whole_leaving = uncounted * ~is_unseen
        both_ways_mw = (market.forward_mw + market.backward_mw).mean(axis=0) @ np.abs(market.incidence)
        self.whole_scale = np.where(is_unseen, both_ways_mw.clip(1) / 4, self.mw_scale)
        self.in_series = 1.0 * (history.series[:, None] == np.arange(history.generation_mw.shape[1]))

    def settle(self, parameters: Parameters) -> tuple[Curves, Point]:
        curves = Curves(self.fleets, parameters, 0.02 * self.market.price_level)
        self.area_price = clear(self.market, curves, self.area_price)
        return curves, at_prices(self.market, curves, self.area_price, self.steps)

    def errors(self, parameters: Parameters) -> Errors:
        _, point = self.settle(parameters)
        return Errors(
            _mean(np.abs(point.price - self.history.price), 0, np.nan),
            _mean(np.abs(self._position_mw(point) - self.history.position_mw), 0, np.nan),
        )

    def __call__(self, parameters: Parameters) -> tuple[float, Parameters]:
        """With its gradient, which includes how prices answer."""
        market, history, zone = self.market, self.history, self.fleets.zone
        curves, point = self.settle(parameters)
        of_prices, by_price = _distance(point.price - history.price, self.price_scale)
        of_positions, by_position = _distance(self._position_mw(point) - history.position_mw, self.mw_scale)
        generation_error_mw = point.output_mw @ self.in_series - history.generation_mw
        of_generation, by_generation = _distance(generation_error_mw, self.mw_scale[history.series_zone])
        by_own_series = GENERATION_WEIGHT * by_generation @ self.in_series.T
        of_trade, by_trade = _distance(point.trade_mw - history.trade_mw, self.trade_scale)
        whole_mw = point.position_mw - point.trade_mw @ self.whole_leaving
        of_balances, by_balance = _distance(whole_mw - self.whole_mw, self.whole_scale)

        by_trade -= by_position @ self.leaving.T + by_balance @ self.whole_leaving.T
        by_position += by_balance
        by_price = by_price + by_position * point.position_slope - (by_trade * point.trade_slope) @ market.incidence
        by_price += (by_own_series * point.output_slope) @ np.eye(len(market.area))[zone]
        by_surplus = -np.linalg.solve(point.jacobian(market), (by_price @ market.in_area)[:, :, None])[:, :, 0]
        by_output = by_own_series + (by_position + by_surplus[:, market.area])[:, zone]
        total = of_prices + of_positions + of_trade + of_balances + GENERATION_WEIGHT * of_generation
        return total, curves.gradient(point.price[:, zone], by_output)

    def _position_mw(self, point: Point) -> Floats:
        return np.asarray(point.position_mw - point.trade_mw @ self.leaving)


def _mean(values: Floats, axis: int, otherwise: float) -> Floats:
    count = np.isfinite(values).sum(axis=axis)
    return np.where(count > 0, np.nansum(values, axis=axis) / count.clip(1), otherwise)


def _distance(error: Floats, scale: Floats) -> tuple[float, Floats]:
    """The mean over steps of a sum that is quadratic in errors below `scale` and linear beyond, and its gradient."""
    scaled = np.nan_to_num(error) / scale
    root = np.sqrt(1 + scaled**2)
    return float((root - 1).sum() / len(error)), scaled / root / scale / len(error)


def search(misfit: Misfit, ranges: Ranges, progress: Callable[[int, int], None]) -> Parameters:
    low, usual, high = (each.stacked() for each in (ranges.low, ranges.usual, ranges.high))
    free = high > low
    span = (high - low)[free]

    def parameters(moves: Floats) -> Parameters:
        values = usual.copy()
        values[free] += moves * span
        return Parameters(*values)

    def objective(moves: Floats) -> tuple[float, Floats]:
        value, gradient = misfit(parameters(moves))
        return value + PRIOR_WEIGHT * float(moves @ moves), gradient.stacked()[free] * span + 2 * PRIOR_WEIGHT * moves

    rounds = iter(range(1, MOST_ITERATIONS + 2))
    bounds = np.column_stack([(low - usual)[free] / span, (high - usual)[free] / span])
    found = minimize(
        objective,
        np.zeros(len(span)),
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        callback=lambda _: progress(next(rounds), MOST_ITERATIONS),
        options={"maxiter": MOST_ITERATIONS, "maxcor": 30},
    )
    return parameters(found.x)

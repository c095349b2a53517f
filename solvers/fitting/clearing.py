"""Prices at which the smooth market balances, for all steps at once.

Zones trade up to their NTCs, more the wider their prices are apart. A flow-based region's grid is not modelled: its
zones keep their observed differences in price, and only their common level is solved for.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from gridmart.solvers.algebra.arrays import Bools, Floats, Ints
from gridmart.solvers.fitting.supply import Curves, soft_positive

TOLERANCE_MW = 0.01
MOST_ROUNDS = 200


@dataclass(frozen=True)
class Market:
    demand_mw: Floats  # (steps, zones), with what storages draw and give
    area: Ints  # by zone; those of the region share one
    offset: Floats  # (steps, zones): a zone's price less its area's
    from_zone: Ints  # by border between areas
    to_zone: Ints
    forward_mw: Floats  # (steps, borders)
    backward_mw: Floats
    price_level: float  # a usual price, which gives every other its scale

    @cached_property
    def in_area(self) -> Floats:
        """(zones, areas)."""
        return np.eye(self.area.max() + 1)[self.area]

    @cached_property
    def only_trades(self) -> Bools:
        """By zone."""
        return np.asarray(~self.demand_mw.any(axis=0))

    @cached_property
    def softness(self) -> Floats:
        """By border: the difference in price at which it is three quarters used.

        It is wide beside a zone that only trades, or that would be a way round the region's fixed differences.
        """
        is_wide = self.only_trades[self.from_zone] | self.only_trades[self.to_zone]
        return np.where(is_wide, 0.3, 0.04) * self.price_level

    @cached_property
    def incidence(self) -> Floats:
        """(borders, zones)."""
        return np.asarray(np.eye(len(self.area))[self.from_zone] - np.eye(len(self.area))[self.to_zone])


@dataclass(frozen=True)
class Point:
    """The market at some prices. Each slope is by the price that drives it."""

    price: Floats  # (steps, zones)
    output_mw: Floats  # (steps, fleets)
    output_slope: Floats
    position_mw: Floats  # (steps, zones): supply less demand
    position_slope: Floats
    trade_mw: Floats  # (steps, borders), driven by the importer's price less the exporter's
    trade_slope: Floats

    def surplus_mw(self, market: Market) -> Floats:
        return np.asarray((self.position_mw - self.trade_mw @ market.incidence) @ market.in_area)

    def jacobian(self, market: Market) -> Floats:
        """(steps, areas, areas): how the surpluses rise with the areas' prices."""
        between = market.incidence @ market.in_area
        jacobian = (between.T * self.trade_slope[:, None, :]) @ between
        areas = np.arange(between.shape[1])
        jacobian[:, areas, areas] += self.position_slope @ market.in_area
        return np.asarray(jacobian)


def at_prices(market: Market, curves: Curves, area_price: Floats, steps: Ints) -> Point:
    price = area_price[:, market.area] + market.offset[steps]
    in_zone = np.eye(len(market.area))[curves.fleets.zone]
    output_mw, output_slope = curves.output(price[:, curves.fleets.zone], steps)
    shed_mw, shed_slope = _last_resort(market, price)
    half_mw = (market.forward_mw[steps] + market.backward_mw[steps]) / 2
    softness = market.softness
    used = np.tanh(-price @ market.incidence.T / softness)
    return Point(
        price=price,
        output_mw=output_mw,
        output_slope=output_slope,
        position_mw=output_mw @ in_zone + shed_mw - market.demand_mw[steps],
        position_slope=output_slope @ in_zone + shed_slope,
        trade_mw=market.forward_mw[steps] + half_mw * (used - 1),
        trade_slope=half_mw * (1 - used**2) / softness,
    )


def _last_resort(market: Market, price: Floats) -> tuple[Floats, Floats]:
    """Lost load and dumping at extreme prices, and a trace at all others, so that every step has one solution."""
    level = market.price_level
    size_mw = (
        0.1 * np.abs(market.demand_mw[:: len(market.demand_mw)]).clip(1) + 0.002 * np.abs(market.demand_mw[0]).max()
    )
    above, below = 20 * (price / level - 5), 20 * (-0.3 - price / level)
    shed_mw = size_mw * ((soft_positive(above) - soft_positive(below)) / 20 + 1e-3 * price / level)
    return shed_mw, size_mw * (expit(above) + expit(below) + 1e-3) / level


def clear(market: Market, curves: Curves, start: Floats) -> Floats:
    """(steps, areas), by Newton's method. A move that would overshoot the balance along its own line is halved."""
    area_price, steps = start.copy(), np.arange(len(start))
    reach = np.full(len(start), 0.5 * market.price_level)
    last_move = np.zeros(start.shape)
    for _ in range(MOST_ROUNDS):
        point = at_prices(market, curves, area_price[steps], steps)
        surplus_mw = point.surplus_mw(market)
        unsettled = np.abs(surplus_mw).max(axis=1) > TOLERANCE_MW
        if not unsettled.any():
            break
        move = -np.linalg.solve(point.jacobian(market)[unsettled], surplus_mw[unsettled, :, None])[:, :, 0]
        steps, surplus_mw = steps[unsettled], surplus_mw[unsettled]
        overshot = (surplus_mw * last_move[steps]).sum(axis=1) > 0
        reach[steps] = np.where(overshot, np.abs(last_move[steps]).max(axis=1) / 2, reach[steps] * 1.5)
        last_move[steps] = move * np.minimum(reach[steps] / np.abs(move).max(axis=1), 1)[:, None]
        area_price[steps] += last_move[steps]
    return area_price

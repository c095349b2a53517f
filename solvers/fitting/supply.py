"""The supply curve of each fleet, which is a zone's plants of one technology, and how it moves with its parameters.

A fleet's costs are spread evenly over a range, and the curve's two corners are rounded so that it has a gradient.
"""

from dataclasses import dataclass, fields

import numpy as np
from scipy.special import expit

from gridmart.solvers.algebra.arrays import Floats, Ints


@dataclass(frozen=True)
class Fleets:
    """All but `zone` are (steps, fleets)."""

    zone: Ints
    available_mw: Floats  # before outages
    outage_share: Floats
    least_mw: Floats  # that the data itself asks for
    heat_share: Floats
    cycling: Floats  # the factor on a cycling cost
    cost: Floats  # of the middle plant, without `fuel_cost`
    cost_range: Floats  # from the first plant to the last, likewise
    fuel_cost: Floats  # per MWh of fuel with its CO2; zero where fuel use is not fitted


@dataclass(frozen=True)
class Parameters:
    """By fleet. They are the columns of `plant_parameters`, with fuel use in place of efficiency and water value."""

    fuel_use: Floats
    efficiency_spread: Floats
    markup: Floats
    markup_spread: Floats
    cycling_cost: Floats
    must_run_share: Floats
    available_share: Floats
    outage_weight: Floats
    capacity_factor: Floats
    unreported_mw: Floats
    unreported_flexible_mw: Floats

    def stacked(self) -> Floats:
        return np.array([getattr(self, field.name) for field in fields(self)])


class Curves:
    def __init__(self, fleets: Fleets, parameters: Parameters, rounding: float) -> None:
        self.fleets, self.parameters, self.rounding = fleets, parameters, rounding
        self.in_service = np.maximum(1 - parameters.outage_weight * fleets.outage_share, 0)
        self.own_mw = fleets.available_mw * parameters.available_share * parameters.capacity_factor * self.in_service
        self.forced_share = parameters.must_run_share * fleets.heat_share
        self.floor_mw = fleets.least_mw + parameters.unreported_mw + self.forced_share * self.own_mw
        self.range_mw = self.own_mw * (1 - self.forced_share) - fleets.least_mw + parameters.unreported_flexible_mw
        fuel_bill = fleets.fuel_cost * parameters.fuel_use
        self.middle = fleets.cost + fuel_bill + parameters.markup + parameters.cycling_cost * fleets.cycling
        spread = fleets.cost_range + np.abs(fuel_bill) * parameters.efficiency_spread + parameters.markup_spread
        self.width = spread + 0.01 * rounding

    def output(self, price: Floats, steps: Ints) -> tuple[Floats, Floats]:
        """In these steps, at each fleet's price: the output in MW, and its rise with the price."""
        running, above_first, above_last = self._running(price, steps)
        range_mw = self.range_mw[steps]
        return self.floor_mw[steps] + range_mw * running, range_mw * (above_first - above_last) / self.width[steps]

    def gradient(self, price: Floats, by_output: Floats) -> Parameters:
        """Of anything whose gradient in the outputs is `by_output`, at fixed prices."""
        fleets, given = self.fleets, self.parameters
        running, above_first, above_last = self._running(price, slice(None))
        by_range, by_running = by_output * running, by_output * self.range_mw
        by_middle = by_running * (above_last - above_first) / self.width
        by_width = by_running * ((above_first + above_last) / 2 - running) / self.width
        by_own = by_output * self.forced_share + by_range * (1 - self.forced_share)
        by_factors = (by_own * fleets.available_mw * self.in_service).sum(axis=0)
        by_outages = -(by_own * fleets.available_mw * fleets.outage_share * (self.in_service > 0)).sum(axis=0)
        by_fuel_spread = (by_width * np.abs(fleets.fuel_cost)).sum(axis=0)
        return Parameters(
            fuel_use=(by_middle * fleets.fuel_cost).sum(axis=0) + by_fuel_spread * given.efficiency_spread,
            efficiency_spread=by_fuel_spread * given.fuel_use,
            markup=by_middle.sum(axis=0),
            markup_spread=by_width.sum(axis=0),
            cycling_cost=(by_middle * fleets.cycling).sum(axis=0),
            must_run_share=((by_output - by_range) * fleets.heat_share * self.own_mw).sum(axis=0),
            available_share=by_factors * given.capacity_factor,
            outage_weight=by_outages * given.available_share * given.capacity_factor,
            capacity_factor=by_factors * given.available_share,
            unreported_mw=by_output.sum(axis=0),
            unreported_flexible_mw=by_range.sum(axis=0),
        )

    def _running(self, price: Floats, steps: Ints | slice) -> tuple[Floats, Floats, Floats]:
        """The share that runs, and how surely the price is above the first plant's cost and above the last's."""
        width = self.width[steps] / self.rounding
        beyond_first = (price - self.middle[steps]) / self.rounding + width / 2
        beyond_last = beyond_first - width
        return (
            (soft_positive(beyond_first) - soft_positive(beyond_last)) / width,
            expit(beyond_first),
            expit(beyond_last),
        )


def soft_positive(values: Floats) -> Floats:
    return np.asarray(np.maximum(values, 0) + np.log1p(np.exp(-np.abs(values))))

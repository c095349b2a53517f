"""Ramp limits (Schönheit et al. 2020, 2.1), and when availability overrides them."""

import numpy as np

from gridmart.solvers.algebra.arrays import Bools, Floats
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import Program
from gridmart.solvers.blocks.commitment import ROUNDING_MW, Status
from gridmart.solvers.system.window import Window


def in_outage(window: Window) -> Bools:
    """(steps, plants): derated to its minimum output or below. A calm or a night is no outage."""
    plants, series = window.system.plants, window.series
    derated = (series.available_mw < plants.capacity_mw) & (series.available_mw <= series.min_mw + ROUNDING_MW)
    return np.asarray(derated & plants.trips & (plants.committed | ~plants.variable))


def add_ramps(program: Program, window: Window, output: Expr, status: Status, lower: Floats, upper: Floats) -> None:
    """Unless it has limits for that, a unit may start to, and stop from, its minimum output whatever its ramp."""
    plants, series, before = window.system.plants, window.series, _output_before_mw(window)
    rates = plants.ramp_up_mw_per_h, plants.ramp_down_mw_per_h
    limits = [np.isfinite(rate) & (upper > lower).any(axis=0) for rate in rates]
    if not np.any(limits):
        return
    beyond = _overrides_mw(window, lower, upper)
    staying = status.online - status.started
    for name, sign, rate, limited, extra in zip(("ramp up", "ramp down"), (1, -1), rates, limits, beyond, strict=True):
        allowed = rate[limited] * series.ramp_h[:, None]
        previous = output[limited].earlier(1, window.steps)
        bound = extra[:, limited]
        bound[0] += np.where(np.isnan(before), np.inf, sign * before)[limited]
        if sign > 0:
            jumps, most, against = status.started, plants.start_max_mw, status.stopped * plants.stop_min_mw
        else:
            jumps, most, against = status.stopped, plants.stop_max_mw, status.started * plants.start_min_mw
        usual = np.maximum(series.min_mw[:, limited].max(axis=0), allowed)
        jump = np.where(np.isnan(most[limited]), usual, most[limited])
        room = staying[limited] * allowed + jumps[limited] * jump - against[limited]
        program.add_rows(name, plants.id[limited], (output[limited] - previous) * sign - room, upper=bound)


def _output_before_mw(window: Window) -> Floats:
    """By plant; NaN where no ramp applies in the first step."""
    state = window.state
    if state.output_mw is not None:
        return state.output_mw
    return np.where(state.first_window, window.system.plants.initial_output_mw, np.nan)


def inherited_output_mw(window: Window, generation_mw: Floats) -> Floats:
    """By plant: what the next rolling window ramps from; NaN for a plant that returns from an outage."""
    return np.where(in_outage(window)[-1] & ~window.system.plants.committed, np.nan, generation_mw[-1])


def _overrides_mw(window: Window, lower: Floats, upper: Floats) -> Floats:
    """(up and down, steps, plants): by how much output may change beyond its ramp.

    A plant trips into an outage from any output, and returns to any unless it has to start. It ramps ahead of a smaller
    derating or a must-run, and is excused only from what it could not reach even so.
    """
    plants, series, previous = window.system.plants, window.series, _output_before_mw(window)
    out, extra = in_outage(window), np.zeros((2, *lower.shape))
    extra[1][out] = np.inf
    extra[0, 1:][out[:-1] & ~plants.committed] = np.inf
    rates = np.fmin([plants.ramp_up_mw_per_h, plants.ramp_down_mw_per_h], np.inf)
    highest, lowest = np.fmin(previous, np.inf), np.fmax(previous, -np.inf)
    for step, hours in enumerate(series.ramp_h):
        after_a_start = np.where(plants.committed, series.min_mw[step], -np.inf)
        highest = np.maximum(highest + rates[0] * hours + extra[0, step], after_a_start)
        lowest = lowest - rates[1] * hours - extra[1, step]
        extra[0, step] += np.maximum(lower[step] - highest, 0)
        extra[1, step] += np.maximum(lowest - upper[step], 0)
        highest, lowest = np.clip([highest, lowest], lower[step], upper[step])
    # A unit that does not trip stops in time instead, unless a rolling window has left it too little.
    extra[:, int(window.state.output_mw is not None) :, plants.committed & ~plants.trips] = 0
    return extra

"""On/off decisions, binary or relaxed (Leuthold et al. 2008, 3.3; Trepper et al. 2014, 3.3)."""

from dataclasses import dataclass, replace

import numpy as np

from gridmart.solvers.algebra.arrays import Bools, Floats, Ints
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import Program
from gridmart.solvers.system.results import Dispatch
from gridmart.solvers.system.window import Window

ROUNDING_MW = 1e-9


@dataclass(frozen=True)
class Status:
    """By plant. A plant without commitment is always on."""

    online: Expr
    started: Expr
    stopped: Expr


def add_commitment(program: Program, window: Window, market: Dispatch | None) -> Status:
    plants, steps = window.system.plants, window.steps
    count, unit = len(plants.id), np.flatnonzero(plants.committed)
    if not len(unit):
        return Status(Expr.of(np.ones(count)), Expr.of(np.zeros(count)), Expr.of(np.zeros(count)))
    labels, history = plants.id[unit], online_history(window)[:, unit]
    lower, upper = _online_bounds(window, market)
    most_started = _most_started(window, market)[:, unit]
    # Where the state before is unknown, a unit may begin on or off for free.
    unknown = window.zeros(len(unit)).astype(bool)
    unknown[0] = np.isnan(history[-1])
    lower, upper = (
        lower[:, unit],
        np.where(unknown, np.clip(most_started, lower[:, unit], upper[:, unit]), upper[:, unit]),
    )
    online = program.add_variables(len(unit), lower, upper, integer=plants.binary[unit])
    started, stopped = (program.add_variables(len(unit), upper=most * ~unknown) for most in (most_started, 1.0))
    before = window.zeros(len(unit))
    before[0] = np.nan_to_num(history[-1])
    change = online - online.earlier(1, steps) - before - started + stopped
    program.add_rows("start and stop", labels, change, np.where(unknown, -np.inf, 0), np.where(unknown, np.inf, 0))
    per_hour = (window.series.start_weight / window.series.weight_h)[:, None]
    program.add_cost((started * plants.start_cost[unit] + stopped * plants.stop_cost[unit]) * per_hour)
    program.add_tie_break((started + stopped) * np.abs(plants.capacity_mw[unit]))

    # An outage cuts short a run that was not the unit's choice in this window: an inherited one, or a must-run.
    up_steps, down_steps = _steps(window, plants.min_up_hours[unit]), _steps(window, plants.min_down_hours[unit])
    out = cannot_run(window)[:, unit]
    obliged = plants.must_run[unit] | window.series.must_run_mw[:, unit].any(axis=0)
    inherited_starts = _inherited(window, plants.min_up_hours, 1)[:, unit] * (out.cumsum(axis=0) == 0)
    recent_starts = _recent(started, up_steps, steps) + inherited_starts
    recent_stops = _recent(stopped, down_steps, steps) + _inherited(window, plants.min_down_hours, -1)[:, unit]
    excused = obliged & _within(out, up_steps)
    program.add_rows("minimum up time", labels, recent_starts - online, upper=np.where(excused, np.inf, 0))
    program.add_rows("minimum down time", labels, recent_stops + online, upper=1)
    return Status(
        online.sum_by(unit, count) + (1.0 - plants.committed), started.sum_by(unit, count), stopped.sum_by(unit, count)
    )


def _online_bounds(window: Window, market: Dispatch | None) -> tuple[Floats, Floats]:
    plants = window.system.plants
    lower, upper = 1.0 * (plants.must_run & ~_excused_from_running(window)), 1.0 * ~cannot_run(window)
    if market is not None:
        may_switch = (plants.redispatchable & window.settings.redispatch.commitment) | surprised(window, market)
        lower, upper = np.where(may_switch, (lower, upper), market.online)
    if window.fixed_online is not None:
        lower, upper = np.where(np.isnan(window.fixed_online), (lower, upper), window.fixed_online)
    return lower, upper


def _most_started(window: Window, market: Dispatch | None) -> Floats:
    """(steps, plants). Within its start-up time, redispatch can start a unit only where the last plan had it on."""
    plants, hours = window.system.plants, window.series.ramp_h
    if market is None:
        return window.zeros(len(plants.id)) + 1
    planned = market.online.copy()
    if (earlier := window.state.planned_online) is not None:
        planned[: len(earlier)] = earlier[: window.steps]
    too_soon = (np.cumsum(hours) - hours)[:, None] < plants.start_hours - 1e-9
    return np.where(too_soon & plants.redispatchable & window.settings.redispatch.commitment, planned, 1.0)


def cannot_run(window: Window) -> Bools:
    """(steps, plants): a unit that has less available than its minimum output is off."""
    series = window.series
    return window.system.plants.committed & (series.available_mw < series.min_mw - ROUNDING_MW)


def surprised(window: Window, market: Dispatch) -> Bools:
    """By plant: the units that an outage keeps from the schedule of a market that did not foresee it."""
    if not window.system.plants.committed.any():
        return window.system.plants.committed
    resting = _inherited(window, window.system.plants.min_down_hours, -1)
    possible = np.where(cannot_run(window), 0, 1 - resting)
    return np.asarray((market.online > possible + 1e-6).any(axis=0) & window.system.plants.committed)


def with_feasible_must_run(window: Window) -> Window:
    if not (window.system.plants.committed & window.series.must_run_mw.any(axis=0)).any():
        return window
    must_run_mw = window.series.must_run_mw * ~_excused_from_running(window)
    return replace(window, series=replace(window.series, must_run_mw=must_run_mw))


def _excused_from_running(window: Window) -> Bools:
    """(steps, plants): a unit need not run during an outage, nor for the down time that follows its stop."""
    plants, out = window.system.plants, cannot_run(window)
    begins = out & ~np.vstack([np.zeros_like(out[0]), out[:-1]])
    resting = _within(begins, _steps(window, plants.min_down_hours)) | (
        _inherited(window, plants.min_down_hours, -1) > 0
    )
    return np.asarray(plants.committed & (out | resting))


def online_history(window: Window) -> Floats:
    """(earlier steps, plants), as far back as any minimum time reaches. NaN where unknown."""
    plants = window.system.plants
    depth = int(_steps(window, np.maximum(plants.min_up_hours, plants.min_down_hours)).max(initial=1))
    if window.state.online is not None:
        return window.state.online[-depth:]
    hours = plants.on_hours_before if window.state.first_window else np.full(len(plants.id), np.nan)
    hours_ago = np.arange(depth, 0, -1)[:, None] * window.series.ramp_h[0]
    same_as_last = (hours_ago <= np.abs(hours) + 1e-9) | (hours_ago == hours_ago[-1])
    return np.where(np.isnan(hours), np.nan, same_as_last == (hours > 0))


def _steps(window: Window, hours: Floats) -> Ints:
    return np.asarray(np.maximum(np.ceil(hours / window.series.ramp_h[0] - 1e-9), 1), dtype=np.intp)


def _within(events: Bools, span: Ints) -> Bools:
    """(steps, plants): whether there was an event in the last `span` steps, this one included."""
    step = np.arange(len(events))[:, None]
    latest = np.maximum.accumulate(np.where(events, step, -1), axis=0)
    return np.asarray((latest >= 0) & (step - latest < span))


def _recent(events: Expr, span: Ints, steps: int) -> Expr:
    """The window's events of the last `span` steps, this one included."""
    total = events
    for lag in range(1, min(span.max(), steps)):
        reaching = np.flatnonzero(span > lag)
        total += events[reaching].earlier(lag, steps).sum_by(reaching, events.size)
    return total


def _inherited(window: Window, hours: Floats, sign: int) -> Floats:
    """(steps, plants): the starts (1) or stops (-1) before the window that lie less than `hours` back."""
    events = np.maximum(sign * np.nan_to_num(np.diff(online_history(window), axis=0)), 0)
    steps_ago = np.arange(len(events), 0, -1)
    still_counts = np.arange(window.steps)[:, None, None] + steps_ago[:, None] < _steps(window, hours)
    return np.asarray((still_counts * events).sum(axis=1))

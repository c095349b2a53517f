"""On/off decisions, binary or relaxed (Leuthold et al. 2008, 3.3; Trepper et al. 2014, 3.3)."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Floats, Ints
from solvers.expr import Expr
from solvers.program import Program
from solvers.results import Dispatch
from solvers.window import Window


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
    lower, upper = window.zeros(len(unit)) + plants.must_run[unit], window.zeros(len(unit)) + 1
    if market is not None:
        held = ~(plants.redispatchable[unit] & window.settings.redispatch.commitment)
        lower[:, held] = upper[:, held] = market.online[:, unit[held]]
    if window.fixed_online is not None:
        fixed = window.fixed_online[:, unit]
        lower, upper = np.where(np.isnan(fixed), (lower, upper), fixed)
    online = program.add_variables(len(unit), lower, upper, integer=plants.binary[unit])

    # Where the state before is unknown, a unit may begin on or off for free.
    unknown = window.zeros(len(unit)).astype(bool)
    unknown[0] = np.isnan(history[-1])
    started, stopped = (program.add_variables(len(unit), upper=1.0 - unknown) for _ in range(2))
    before = window.zeros(len(unit))
    before[0] = np.nan_to_num(history[-1])
    change = online - online.earlier(1, steps) - before - started + stopped
    program.add_rows("start and stop", labels, change, np.where(unknown, -np.inf, 0), np.where(unknown, np.inf, 0))
    per_hour = 1 / window.series.duration_h[:, None]
    program.add_cost((started * plants.start_cost[unit] + stopped * plants.stop_cost[unit]) * per_hour)
    program.add_tie_break(started + stopped)

    switches = np.nan_to_num(np.diff(history, axis=0))
    recent_starts = _recent(started, np.maximum(switches, 0), _steps(window, plants.min_up_hours[unit]), steps)
    recent_stops = _recent(stopped, np.maximum(-switches, 0), _steps(window, plants.min_down_hours[unit]), steps)
    program.add_rows("minimum up time", labels, recent_starts - online, upper=0)
    program.add_rows("minimum down time", labels, recent_stops + online, upper=1)
    return Status(
        online.sum_by(unit, count) + (1.0 - plants.committed), started.sum_by(unit, count), stopped.sum_by(unit, count)
    )


def online_history(window: Window) -> Floats:
    """(earlier steps, plants), as far back as any minimum time reaches. NaN where unknown."""
    plants = window.system.plants
    depth = int(_steps(window, np.maximum(plants.min_up_hours, plants.min_down_hours)).max(initial=1))
    if window.state.online is not None:
        return window.state.online[-depth:]
    hours = plants.on_hours_before if window.state.first_window else np.full(len(plants.id), np.nan)
    hours_ago = np.arange(depth, 0, -1)[:, None] * window.series.duration_h[0]
    same_as_last = (hours_ago <= np.abs(hours) + 1e-9) | (hours_ago == hours_ago[-1])
    return np.where(np.isnan(hours), np.nan, same_as_last == (hours > 0))


def _steps(window: Window, hours: Floats) -> Ints:
    return np.asarray(np.maximum(np.ceil(hours / window.series.duration_h[0] - 1e-9), 1), dtype=np.intp)


def _recent(events: Expr, earlier_events: Floats, span: Ints, steps: int) -> Expr:
    """Events of the last `span` steps, this one included, reaching back into earlier windows."""
    total = events
    for lag in range(1, min(span.max(), steps)):
        reaching = np.flatnonzero(span > lag)
        total += events[reaching].earlier(lag, steps).sum_by(reaching, events.size)
    steps_ago = np.arange(len(earlier_events), 0, -1)
    still_counts = np.arange(steps)[:, None, None] + steps_ago[:, None] < span
    return total + np.asarray((still_counts * earlier_events).sum(axis=1))

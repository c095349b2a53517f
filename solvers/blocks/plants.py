"""Generation: bounds, costs, ramps and energy limits (Schönheit et al. 2020, 2.1h-q and 2.2i-aa)."""

from dataclasses import dataclass

import numpy as np

from gridmart.solvers.algebra.arrays import Bools, Floats, Ints, sum_by
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import Program, Rows
from gridmart.solvers.blocks.commitment import Status, add_commitment, surprised
from gridmart.solvers.blocks.energy import add_energy_limits
from gridmart.solvers.blocks.offers import Moves, Offers, Output, add_offers
from gridmart.solvers.blocks.ramps import add_ramps
from gridmart.solvers.system.results import Dispatch, Result, Storage
from gridmart.solvers.system.window import Window


@dataclass(frozen=True)
class Schedule:
    """The market result that redispatch starts from."""

    market: Result
    moves: Moves
    ranked: bool


@dataclass(frozen=True)
class Generation:
    offered: Output
    floor: Expr  # by plant: the least and the most it can give in its on/off state
    ceiling: Expr
    status: Status
    bounding: list[Rows]  # those that only say what floor and ceiling say
    free: Bools  # by plant; the others are held to a schedule
    notes: tuple[str, ...]

    @property
    def output(self) -> Expr:
        """By plant, for the plants that rows may refer to."""
        return self.offered.by_plant


def add_plants(program: Program, window: Window, area: Ints, areas: int, schedule: Schedule | None) -> Generation:
    plants, series = window.system.plants, window.series
    least, most = _bounds_mw(window, schedule)
    lower, upper, free = least, most, np.ones(len(area), dtype=bool)
    if schedule:
        free = plants.redispatchable | plants.variable | surprised(window, schedule.market.dispatch)
        held = np.clip(schedule.market.dispatch.generation_mw, least, most)
        lower, upper = np.where(free, least, held), np.where(free, most, held)
    cost, slope = series.marginal_cost, plants.cost_slope
    if schedule and schedule.ranked:  # it prices curtailment in its own way
        cost, slope = cost * ~plants.variable, slope * ~plants.variable
    else:
        forgone = window.settings.costs.curtailment * plants.variable
        cost = cost - forgone
        program.add_cost(Expr.of((forgone * series.available_mw).sum(axis=1, keepdims=True)))
    individual = _individual(window) | (slope > 0) | (plants.variable & bool(schedule and schedule.ranked))
    moves = schedule.moves if schedule else None
    output = add_offers(
        program,
        Offers(lower, upper, cost, slope, window.system.cost_steps, area, individual, plants.variable, moves),
        areas,
    )

    status = add_commitment(program, window, schedule.market.dispatch if schedule else None)
    program.add_cost(status.online * plants.fixed_cost)
    floor, ceiling, bounding = Expr.of(least), Expr.of(most), []
    if plants.committed.any():
        unit = plants.committed & free
        # A must-run binds whatever share of the unit is on.
        by_share = plants.committed & (least <= 0)
        floor = status.online * np.where(by_share, np.minimum(series.min_mw, most), 0) + np.where(by_share, 0, least)
        ceiling = status.online * most
        segments = output.segments
        kinked = plants.binary[segments.plant] & np.isfinite(segments.to_mw)
        width = np.where(kinked, segments.to_mw - np.maximum(segments.from_mw, 0), 0)
        within = output.by_segment - status.online[segments.plant] * width
        bounding = [
            program.add_rows("minimum output", plants.id[unit], (output.by_plant - floor)[unit], lower=0),
            program.add_rows("output while on", plants.id[unit], (output.by_plant - ceiling)[unit], upper=0),
            # Redundant for whole units, but these rows bring the MILP's relaxation much closer.
            program.add_rows("cost segment while on", plants.id[segments.plant[kinked]], within[kinked], upper=0),
        ]

    add_ramps(program, window, output.by_plant, status, lower, upper)
    notes = add_energy_limits(program, window, output.by_plant, lower, upper)
    return Generation(output, floor, ceiling, status, bounding, free, notes)


def _bounds_mw(window: Window, schedule: Schedule | None) -> tuple[Floats, Floats]:
    plants, series = window.system.plants, window.series
    lower = np.where(
        series.must_run_mw > 0, np.maximum(series.min_mw, series.must_run_mw), series.min_mw * ~plants.committed
    )
    upper = series.available_mw
    if schedule is None:
        headroom = window.settings.plants.headroom * (plants.redispatchable & plants.flexible)
        kept = np.maximum(upper * (1 - headroom), np.maximum(lower, series.min_mw))
        return lower, np.minimum(upper, kept)
    market = schedule.market.dispatch
    if window.settings.redispatch.curtailment == "increase":
        curtailed = (market.available_mw - market.generation_mw) * plants.variable
        upper = np.maximum(upper - curtailed, lower)
    return lower, upper


def _individual(window: Window) -> Bools:
    """The plants that some row may refer to. A row on any other is refused, so a new feature cannot forget this."""
    system, settings = window.system, window.settings
    plants = system.plants
    if window.hooks:
        return np.ones(len(plants.id), dtype=bool)
    chp = np.isin(np.arange(len(plants.id)), system.heat_units.plant)
    balancing = settings.holds_reserves or settings.uncertainty.risk is not None
    points = system.set_points
    limited = plants.limited_over_time | np.isin(np.arange(len(plants.id)), points.owner[~points.of("flow")])
    limited[system.actions.owners("plant")] = limited[window.candidates] = True
    return np.asarray(system.is_storage | plants.committed | chp | limited | (plants.flexible & balancing))


def generation_cost_per_h(window: Window, dispatch: Dispatch, storage: Storage) -> Floats:
    """(steps, plants): money only."""
    plants, steps, output = window.system.plants, window.system.cost_steps, dispatch.generation_mw
    beyond_kinks = steps.cost_increase * np.maximum(output[:, steps.plant] - steps.from_mw, 0)
    storages = window.system.storages
    storing = (
        storage.charge_cost * storage.charge_mw
        + storages.level_cost * storage.level_mwh
        + storages.spill_cost * storage.spill_mw
    )
    switching = plants.start_cost * dispatch.started + plants.stop_cost * dispatch.stopped
    return (
        dispatch.marginal_cost * output
        + plants.cost_slope * output**2 / 2
        + sum_by(beyond_kinks, steps.plant, len(plants.id))
        + plants.fixed_cost * dispatch.online
        + sum_by(storing, storages.plant, len(plants.id))
        + switching * (window.series.start_weight / window.series.weight_h)[:, None]
    )

"""Storage levels with charging, inflow and spill (Schönheit et al. 2020, 2.1j-n and 2.2u-x)."""

from dataclasses import dataclass, replace

import numpy as np

from gridmart.errors import some
from gridmart.solvers.algebra.arrays import Bools, Floats, ratio
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import FOLLOWS, Program, Rows, Solution
from gridmart.solvers.blocks.plants import Schedule
from gridmart.solvers.system.results import Storage
from gridmart.solvers.system.window import Window


@dataclass(frozen=True)
class Levels:
    level: Expr
    roomy: Bools
    energy_rows: Rows  # one for each roomy storage
    tracked: Bools
    level_rows: Rows

    def water_value(self, solution: Solution, weight_h: Floats) -> Floats:
        """(steps, storages): what one more MWh in store would save. Zero for one that is held to a schedule."""
        value = np.zeros((len(weight_h), len(self.roomy)))
        value[:, self.roomy] = solution.duals[self.energy_rows]
        value[:, self.tracked] -= solution.duals[self.level_rows] * weight_h[:, None]
        return value


@dataclass(frozen=True)
class Stores:
    """By storage."""

    charge: Expr
    spill: Expr
    inflow_mw: Floats
    gain: Expr  # MWh added to the level in each step
    retained: Floats  # share of the level that survives each step
    first_level: Expr  # before the window; read it in the last step
    level: Expr  # zero for those that need no level columns
    rows: Levels | None = None
    notes: tuple[str, ...] = ()

    def read(self, solution: Solution, window: Window, room_price: Floats) -> Storage:
        gain, level = solution[self.gain], [solution[self.first_level][-1]]
        for step in range(len(gain)):
            level.append(level[-1] * self.retained[step] + gain[step])
        value = self.rows.water_value(solution, window.series.weight_h) if self.rows else np.zeros(gain.shape)
        unpriced = stored(window, solution[self.charge], self.inflow_mw, solution[self.spill], np.array(level))
        return replace(unpriced, water_value=value, room_price=room_price)


def stored(window: Window, charge_mw: Floats, inflow_mw: Floats, spill_mw: Floats, levels_mwh: Floats) -> Storage:
    """`levels_mwh` begins with the level before the first step."""
    return Storage(
        charge_mw=charge_mw,
        inflow_mw=inflow_mw,
        spill_mw=spill_mw,
        level_before_mwh=levels_mwh[:-1],
        level_mwh=levels_mwh[1:],
        water_value=np.zeros(charge_mw.shape),
        room_price=np.zeros(charge_mw.shape),
        charge_cost=window.series.charge_cost,
        min_level_share=window.series.min_level_share,
        max_level_share=window.series.max_level_share,
    )


def add_storage(program: Program, window: Window, output: Expr, schedule: Schedule | None) -> Stores:
    storages, hours = window.system.storages, window.series.duration_h[:, None]
    count, inflow = len(storages.id), window.series.inflow_mw
    retained = (1 - storages.standing_loss) ** hours
    # A start level that is spared the first step's loss is the same as a higher one that is not.
    given = np.where(storages.start_loss, storages.start_level_mwh, ratio(storages.start_level_mwh, retained[0]))
    start = given if window.state.level_mwh is None else window.state.level_mwh
    if not count:
        nothing = Expr.of(window.zeros(0))
        return Stores(nothing, nothing, inflow, nothing, retained, nothing, nothing)

    active, held_charge, held_spill = np.ones(count, dtype=bool), window.zeros(count), window.zeros(count)
    end = np.where(storages.storage_end == "start", storages.start_level_mwh, np.nan)
    cyclic = (storages.storage_end == "cyclic") & (window.state.level_mwh is None)
    if schedule is not None:
        market = schedule.market.storage
        active = window.system.plants.redispatchable[storages.plant]
        held_charge, held_spill = market.charge_mw * ~active, market.spill_mw * ~active
        inflow = np.where(active, inflow, market.inflow_mw)
        if window.state.level_mwh is None:
            start = market.level_before_mwh[0]
        start, end = np.where(active, start, market.level_before_mwh[0]), market.level_mwh[-1]
        cyclic[:] = False
    elif window.state.end_level_mwh is not None:
        end = window.state.end_level_mwh
    elif window.settings.horizon.mode == "rolling":
        end = np.where(storages.storage_end == "free", np.nan, storages.start_level_mwh)
        cyclic[:] = False

    set_mwh = window.set_points("level", len(window.system.plants.id))[:, storages.plant]
    end = np.where(np.isnan(set_mwh[-1]), end, np.nan)  # a set level comes first

    charge = (
        _add_where(program, active & (storages.charge_mw > 0), window.zeros(count) + storages.charge_mw) + held_charge
    )
    spill = _add_where(program, active & inflow.any(axis=0), inflow) + held_spill
    program.add_cost(charge * window.series.charge_cost + spill * storages.spill_cost)
    program.add_tie_break(charge)  # or a storage could charge and discharge at once for nothing
    if window.settings.horizon.mode == "rolling":  # spill as late as possible: the next plan may need the water
        program.add_tie_break(spill * np.linspace(2, 1, window.steps)[:, None])
    if schedule is not None:
        _price_moved_charging(program, window, charge, active, schedule)
    gain = (
        charge * storages.efficiency + inflow - spill - output[storages.plant] * (1 / storages.discharge_efficiency)
    ) * hours

    reachable = np.clip(end, *_reach_mwh(window, start, inflow, retained))
    missed = active & (np.abs(reachable - end) > 1e-3)
    notes = (f"Storages that cannot reach their end level stop at the nearest: {some(storages.id[missed])}.",)
    levels = _add_levels(program, window, gain, retained, (start, reachable), active, cyclic)
    held_mwh = 0.0 if schedule is None else schedule.market.storage.level_mwh * ~active
    program.add_cost((levels.level + held_mwh) * storages.level_cost)
    first_level = levels.level * cyclic.astype(float) + np.where(cyclic, 0, start)
    return Stores(
        charge, spill, inflow, gain, retained, first_level, levels.level, levels, notes if missed.any() else ()
    )


def _add_where(program: Program, where: Bools, upper: Floats) -> Expr:
    return program.add_variables(int(where.sum()), upper=upper[:, where]).sum_by(np.flatnonzero(where), len(where))


def _price_moved_charging(program: Program, window: Window, charge: Expr, active: Bools, schedule: Schedule) -> None:
    storages, market_mw = window.system.storages, schedule.market.storage.charge_mw
    pumps = active & (storages.charge_mw > 0)
    more, less = (program.add_variables(int(pumps.sum()), upper=storages.charge_mw[pumps]) for _ in range(2))
    program.add_rows("moved charging", storages.id[pumps], (charge - market_mw)[pumps] - more + less, 0, 0)
    program.add_cost((more + less) * schedule.moves.up_penalty[:, storages.plant[pumps]])
    program.add_tie_break((more + less) * 2)  # outweighs the one on charging: keeping the schedule comes first


def _reach_mwh(window: Window, start: Floats, inflow: Floats, retained: Floats) -> tuple[Floats, Floats]:
    """The lowest and highest level that each storage can have at the end."""
    storages, series = window.system.storages, window.series
    lowest, highest, (least_mwh, most_mwh) = start, start, window.level_range_mwh
    for step, hours in enumerate(series.duration_h):
        most_out = series.available_mw[step, storages.plant] / storages.discharge_efficiency
        most_in = storages.charge_mw * storages.efficiency + inflow[step]
        lowest = np.maximum(lowest * retained[step] - most_out * hours, least_mwh[step])
        highest = np.minimum(highest * retained[step] + most_in * hours, most_mwh[step])
    return lowest, highest


def _add_levels(
    program: Program,
    window: Window,
    gain: Expr,
    retained: Floats,
    ends: tuple[Floats, Floats],
    active: Bools,
    cyclic: Bools,
) -> Levels:
    storages, series, steps = window.system.storages, window.series, window.steps
    start, end = ends
    # A store too large to fill or empty within the window needs one row, not one a step.
    most_in = series.duration_h @ (storages.charge_mw * storages.efficiency + series.inflow_mw)
    lower, upper = window.level_range_mwh
    roomy = (start + most_in <= upper.min(axis=0)) & (end - most_in >= lower.max(axis=0))
    roomy &= (storages.standing_loss == 0) & (storages.level_cost == 0)
    points = window.system.set_points
    roomy &= active & ~cyclic & (not window.hooks) & ~np.isin(storages.plant, points.owner[points.of("level")])
    energy_rows = program.add_rows(
        "storage energy", storages.id[roomy], gain[roomy], (end - start)[roomy], (end - start)[roomy], summed=True
    )

    tracked = active & ~roomy
    fixed = ~np.isnan(end) & ~cyclic
    lower[-1, fixed] = upper[-1, fixed] = end[fixed]
    size = window.zeros(len(active)) + FOLLOWS
    size[-1, cyclic] = storages.storage_mwh[cyclic]  # nothing else says at which level a cycle runs
    level = program.add_variables(int(tracked.sum()), lower[:, tracked], upper[:, tracked], size=size[:, tracked])
    level = level.sum_by(np.flatnonzero(tracked), len(active))
    inherited = window.zeros(len(active))
    inherited[0] = np.where(cyclic, 0, start)
    before = level.earlier(1, steps) + inherited
    if cyclic.any():
        before += (level * cyclic.astype(float)).earlier(1 - steps, steps)
    level_rows = program.add_rows(
        "storage level", storages.id[tracked], (level - before * retained - gain)[tracked], 0, 0
    )
    return Levels(level, roomy, energy_rows, tracked, level_rows)

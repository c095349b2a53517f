"""Heat areas served by CHP, boilers, power-to-heat and heat storage (Weinhold 2022, 2.2.1)."""

from dataclasses import dataclass

import numpy as np

from gridmart.solvers.algebra.arrays import ratio, take
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import FOLLOWS, Program, Rows, Solution
from gridmart.solvers.blocks.plants import Generation
from gridmart.solvers.system.results import Heat, HeatBalances
from gridmart.solvers.system.window import Window


@dataclass(frozen=True)
class Heating:
    heat: Expr  # by unit
    charge: Expr
    level_before: Expr
    level: Expr
    unserved: Expr  # by heat area
    balance: Rows
    power: Expr  # by node: electricity drawn

    def read(self, solution: Solution, window: Window) -> tuple[Heat, HeatBalances]:
        units = Heat(solution[self.heat], solution[self.charge], solution[self.level_before], solution[self.level])
        return units, HeatBalances(window.series.heat_demand_mw, solution[self.unserved], solution.duals[self.balance])


def add_heat(program: Program, window: Window, generation: Generation) -> Heating:
    system = window.system
    units, areas = system.heat_units, len(system.heat_areas)
    heat = program.add_variables(len(units.id), upper=units.capacity_mw)
    unserved = program.add_variables(areas)
    program.add_cost(heat * units.marginal_cost)
    program.add_cost(unserved * window.settings.costs.lost_load)

    chp = units.kind == "chp"
    power, spare = generation.output[units.plant[chp]], (generation.ceiling - generation.output)[units.plant[chp]]
    program.add_rows("CHP back pressure", units.id[chp], power - heat[chp] * units.power_per_heat[chp], lower=0)
    program.add_rows("CHP extraction", units.id[chp], spare - heat[chp] * units.power_loss_per_heat[chp], lower=0)
    running = generation.status.online[units.plant[chp]] * units.capacity_mw[chp]
    program.add_rows("CHP heat while on", units.id[chp], heat[chp] - running, upper=0)

    charge, level_before, level = _add_heat_storage(program, window, heat)
    supplied = (heat - charge).sum_by(units.heat_area, areas) + unserved - window.series.heat_demand_mw
    balance = program.add_rows("heat balance", system.heat_areas, supplied, 0, 0)
    electric = units.kind == "power_to_heat"
    drawn = (heat[electric] * (1 / units.efficiency[electric])).sum_by(units.node[electric], len(system.nodes.id))
    return Heating(heat, charge, level_before, level, unserved, balance, drawn)


def _add_heat_storage(program: Program, window: Window, heat: Expr) -> tuple[Expr, Expr, Expr]:
    """The charging, and the levels before and after each step."""
    is_store, carried = window.system.heat_units.kind == "storage", window.state.heat_level_mwh
    store, units, hours = np.flatnonzero(is_store), take(window.system.heat_units, is_store), window.series.duration_h
    retained = (1 - units.standing_loss) ** hours[:, None]
    lower, upper, inherited = (
        window.zeros(len(store)),
        window.zeros(len(store)) + units.storage_mwh,
        window.zeros(len(store)),
    )
    returns = units.storage_end == "start"
    lower[-1, returns] = upper[-1, returns] = units.start_level_mwh[returns]
    # A start level that is spared the first step's loss is the same as a higher one that is not.
    start = np.where(units.start_loss, units.start_level_mwh, ratio(units.start_level_mwh, retained[0]))
    inherited[0] = start if carried is None else carried[store]
    charge = program.add_variables(len(store), upper=units.capacity_mw)
    level = program.add_variables(len(store), lower, upper, size=FOLLOWS)
    before = level.earlier(1, window.steps) + inherited
    gain = (charge * units.efficiency - heat[store]) * hours[:, None]
    program.add_rows("heat storage level", units.id, level - before * retained - gain, 0, 0)
    program.add_tie_break(charge)
    return charge.sum_by(store, heat.size), before.sum_by(store, heat.size), level.sum_by(store, heat.size)

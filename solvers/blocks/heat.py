"""Heat areas served by CHP, boilers, power-to-heat and heat storage (Weinhold 2022, 2.2.1)."""

from dataclasses import dataclass

import numpy as np

from solvers.blocks.plants import Generation
from solvers.expr import Expr
from solvers.program import Program, Rows, Solution
from solvers.results import Heat, HeatBalances
from solvers.window import Window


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
    """Like electric storage, each window starts and ends half full."""
    units, carried = window.system.heat_units, window.state.heat_level_mwh
    store = np.flatnonzero(units.kind == "storage")
    size = units.storage_mwh[store]
    lower, upper, inherited = window.zeros(len(store)), window.zeros(len(store)) + size, window.zeros(len(store))
    lower[-1] = upper[-1] = size / 2
    inherited[0] = size / 2 if carried is None else carried[store]
    charge = program.add_variables(len(store), upper=units.capacity_mw[store])
    level = program.add_variables(len(store), lower, upper)
    before = level.earlier(1, window.steps) + inherited
    gain = (charge * units.efficiency[store] - heat[store]) * window.series.duration_h[:, None]
    program.add_rows("heat storage level", units.id[store], level - before - gain, 0, 0)
    program.add_tie_break(charge)
    return charge.sum_by(store, heat.size), before.sum_by(store, heat.size), level.sum_by(store, heat.size)

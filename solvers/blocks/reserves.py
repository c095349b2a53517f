"""Spinning reserve by zone, held by flexible plants (Trepper et al. 2014, 3.3)."""

from dataclasses import dataclass

import numpy as np

from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import Program, Rows, Solution
from gridmart.solvers.blocks.plants import Generation
from gridmart.solvers.system.results import Reserves
from gridmart.solvers.system.window import Window


@dataclass(frozen=True)
class Reserve:
    held: Expr  # by plant
    shortage: Expr  # by zone
    requirement: Rows


def add_reserves(program: Program, window: Window, generation: Generation) -> tuple[Reserve, Reserve]:
    series = window.series
    return (
        _add_direction(
            program, window, "upward", generation.ceiling - generation.output, Expr.of(series.reserve_up_mw)
        ),
        _add_direction(
            program, window, "downward", generation.output - generation.floor, Expr.of(series.reserve_down_mw)
        ),
    )


def _add_direction(program: Program, window: Window, name: str, room: Expr, required: Expr) -> Reserve:
    system = window.system
    plants, zones = system.plants, len(system.zones)
    needed = required.constant[:, system.plant_zone].any(axis=0)
    able = np.flatnonzero(plants.flexible & (plants.reserve_mw > 0) & needed)
    held = program.add_variables(len(able), upper=np.minimum(plants.reserve_mw, plants.capacity_mw)[able])
    shortage = program.add_variables(zones, upper=required.constant)
    program.add_cost(shortage * window.settings.costs.reserve_shortage)
    program.add_rows(f"room for {name} reserve", plants.id[able], held - room[able], upper=0)
    covered = held.sum_by(system.plant_zone[able], zones) + shortage - required
    return Reserve(
        held.sum_by(able, len(plants.id)), shortage, program.add_rows(f"{name} reserve", system.zones, covered, 0, 0)
    )


def read_reserves(solution: Solution, window: Window, up: Reserve, down: Reserve) -> Reserves:
    cap = window.settings.costs.reserve_shortage
    return Reserves(
        up_required_mw=window.series.reserve_up_mw,
        up_shortage_mw=solution[up.shortage],
        up_price=np.clip(solution.duals[up.requirement], 0, cap),
        down_required_mw=window.series.reserve_down_mw,
        down_shortage_mw=solution[down.shortage],
        down_price=np.clip(solution.duals[down.requirement], 0, cap),
    )

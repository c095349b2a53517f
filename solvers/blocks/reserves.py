"""Spinning reserve by zone, held by flexible plants (Trepper et al. 2014, 3.3)."""

from dataclasses import dataclass, replace

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, shares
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
    imported: Expr  # by zone: what others hold for it, less what it holds for them
    called: Expr | None = None  # by node, where the grid must deliver it: what calling all of it adds


def add_reserves(program: Program, window: Window, generation: Generation, on_grid: bool) -> tuple[Reserve, Reserve]:
    series, delivered = window.series, on_grid and window.settings.reserves.deliverable
    above, below = generation.ceiling - generation.output, generation.output - generation.floor
    return (
        _add_direction(program, window, "upward", above, series.reserve_up_mw, delivered),
        _add_direction(program, window, "downward", below, series.reserve_down_mw, delivered),
    )


def _add_direction(
    program: Program, window: Window, name: str, room: Expr, required_mw: Floats, delivered: bool
) -> Reserve:
    system, shared = window.system, delivered and window.settings.reserves.shared
    plants, zones = system.plants, len(system.zones)
    needed = required_mw[:, system.plant_zone].any(axis=0) | shared
    able = np.flatnonzero(plants.flexible & (plants.reserve_mw > 0) & needed)
    held = program.add_variables(len(able), upper=np.minimum(plants.reserve_mw, plants.capacity_mw)[able])
    shortage = program.add_variables(zones, upper=required_mw)
    program.add_cost(shortage * window.settings.costs.reserve_shortage)
    program.add_rows(f"room for {name} reserve", plants.id[able], held - room[able], upper=0)
    own = held.sum_by(system.plant_zone[able], zones)
    covered = program.add_variables(zones) if shared else own
    requirement = program.add_rows(f"{name} reserve", system.zones, covered + shortage - required_mw, 0, 0)
    reserve = Reserve(held.sum_by(able, len(plants.id)), shortage, requirement, covered - own)
    if not delivered:
        return reserve
    grid = system.grid
    called = held.sum_by(plants.node[able], grid.node_count) - covered[system.nodes.zone] * _need_shares(window)
    labels = system.nodes.id[grid.reference]
    program.add_rows(f"{name} reserve on the island of", labels, called.sum_by(grid.island, grid.island_count), 0, 0)
    return replace(reserve, called=called)


def _need_shares(window: Window) -> Floats:
    """By node: where its zone's reserve is called to. That is by mean demand, on the island that has most of it."""
    system, zone, island = window.system, window.system.nodes.zone, window.system.grid.island
    demand_mw = window.series.demand_mw.clip(0).mean(axis=0) + 1e-9
    by_island = np.zeros((len(system.zones), system.grid.island_count))
    np.add.at(by_island, (zone, island), demand_mw)
    on_main = island == by_island.argmax(axis=1)[zone]
    return np.asarray(shares((demand_mw * on_main)[None], zone, len(system.zones))[0])


def read_reserves(solution: Solution, window: Window, up: Reserve, down: Reserve) -> Reserves:
    cap = window.settings.costs.reserve_shortage
    return Reserves(
        up_required_mw=window.series.reserve_up_mw,
        up_shortage_mw=solution[up.shortage],
        up_price=np.clip(solution.duals[up.requirement], 0, cap),
        down_required_mw=window.series.reserve_down_mw,
        down_shortage_mw=solution[down.shortage],
        down_price=np.clip(solution.duals[down.requirement], 0, cap),
        up_imported_mw=solution[up.imported],
        down_imported_mw=solution[down.imported],
    )

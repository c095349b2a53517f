"""Plants and storages that earn what they can at given prices, which they do not move."""

from typing import NamedTuple

from gridmart.solvers.algebra.arrays import Floats
from gridmart.solvers.algebra.backends.choose import solve
from gridmart.solvers.algebra.program import Program
from gridmart.solvers.blocks.commitment import with_feasible_must_run
from gridmart.solvers.blocks.plants import add_plants
from gridmart.solvers.blocks.storage import add_storage
from gridmart.solvers.system.window import Window


class Earnings(NamedTuple):
    """By step, for all the window's plants together."""

    output_mw: Floats
    charge_mw: Floats
    available_mw: Floats
    revenue_per_h: Floats  # for output, less what charging costs
    cost_per_h: Floats  # of running: fuel, CO2, wear and starts


def take_prices(window: Window, price: Floats) -> Earnings:
    """`price` is (steps, nodes)."""
    window = with_feasible_must_run(window)
    system, settings, nodes = window.system, window.settings, len(window.system.nodes.id)
    program = Program(window.series.step, window.series.weight_h)
    generation = add_plants(program, window, system.plants.node, nodes, None)
    stores = add_storage(program, window, generation.output, None)
    sales = (
        generation.offered.by_area - stores.charge.sum_by(system.plants.node[system.storages.plant], nodes)
    ) * price
    program.add_cost(-sales)
    solution = solve(program, settings.solver, settings.time_limit_seconds, settings.commitment.gap)
    revenue_per_h = solution[sales].sum(axis=1)
    return Earnings(
        output_mw=generation.offered.read(solution).sum(axis=1),
        charge_mw=solution[stores.charge].sum(axis=1),
        available_mw=window.series.available_mw.sum(axis=1),
        revenue_per_h=revenue_per_h,
        cost_per_h=program.objective(solution.columns) / window.series.weight_h + revenue_per_h,
    )

"""Where to build how much: a nodal market over weighted cases, which decides sizes (Leuthold et al. 2008, 5.2)."""

from dataclasses import dataclass, replace

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, Ids, Ints, among
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import Program
from gridmart.solvers.blocks.energy import HOURS_A_YEAR
from gridmart.solvers.markets.nodal import NodalModel, solve_stage
from gridmart.solvers.system.window import Window

ROUNDING_MW = 1e-4


@dataclass(frozen=True)
class Sites:
    """By site. The system has each as a plant of its largest size."""

    plant: Ints
    candidate: Ids
    cost_per_mw_year: Floats


def built_mw(window: Window, sites: Sites) -> Floats:
    """By site."""
    model, plants, steps = NodalModel.build(replace(window, candidates=sites.plant)), window.system.plants, window.steps
    program, largest_mw, labels = model.resources.program, plants.capacity_mw[sites.plant], plants.id[sites.plant]
    limits = model.add_limits()

    size = program.add_variables(len(sites.plant), upper=largest_mw)
    free_at_first = np.where(np.arange(steps) == 0, np.inf, 0)[:, None]
    program.add_rows("one size", labels, size - size.earlier(1, steps), -free_at_first, free_at_first)
    program.add_cost(size * (sites.cost_per_mw_year / HOURS_A_YEAR))
    program.add_tie_break(size)
    available = size * (window.series.available_mw[:, sites.plant] / largest_mw)
    program.add_rows(
        "output of a new plant", labels, model.resources.generation.output[sites.plant] - available, upper=0
    )
    # What is not built is not curtailed.
    unbuilt = window.series.available_mw[:, sites.plant] - available
    program.add_cost(unbuilt * (-window.settings.costs.curtailment * plants.variable[sites.plant]))
    _limit_totals(program, window, sites, size)
    if limits.curative:
        _limit_room(model, sites, limits.curative.room, size * (1 / largest_mw), available)

    sizes_mw = solve_stage(model.resources)[size][0]
    return np.where(sizes_mw > ROUNDING_MW, sizes_mw, 0)


def _limit_room(model: NodalModel, sites: Sites, room: Expr, built_share: Expr, available: Expr) -> None:
    """A curative action has only the capacity that is built. A range by technology is a share of that."""
    window, program = model.resources.window, model.resources.program
    actions = window.system.actions
    action, site = np.nonzero((actions.kind == "plant")[:, None] & (actions.owner[:, None] == sites.plant))
    labels, down, up = actions.id[action], room[action], room[len(actions.id) + action]
    spare = (available - model.resources.generation.output[sites.plant])[site]
    program.add_rows("room of a new plant", labels, up - spare, upper=0)
    by_share = ~among(labels, window.settings.curative.plants)
    for way, range_mw in ((down, actions.down), (up, actions.up)):
        beyond = way - built_share[site] * range_mw[action]
        program.add_rows("range of a new plant", labels[by_share], beyond[by_share], upper=0)


def _limit_totals(program: Program, window: Window, sites: Sites, size: Expr) -> None:
    siting, system = window.settings.siting, window.system
    names, kind = np.unique(sites.candidate, return_inverse=True)
    least_mw = np.array([siting.min_mw.get(name, 0.0) for name in names])
    most_mw = np.array([siting.max_mw.get(name, np.inf) for name in names])
    program.add_rows("total of a candidate", names, size.sum_by(kind, len(names)), least_mw, most_mw)
    if (limits := siting.node_max_mw) is not None:
        nodes, place = np.unique(system.plants.node[sites.plant], return_inverse=True)
        labels = system.nodes.id[nodes]
        at_most = np.array([limits.get(name, np.inf) for name in labels]) if isinstance(limits, dict) else limits
        program.add_rows("new capacity at a node", labels, size.sum_by(place, len(nodes)), upper=at_most)

"""From a market's schedule to one that the grid can carry (Schönheit et al. 2020, 2.2; Weinhold 2022, 5.10)."""

from dataclasses import replace

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, among, ids, sum_by
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.blocks.links import link_cost_per_h
from gridmart.solvers.blocks.offers import Moves
from gridmart.solvers.blocks.plants import Schedule, generation_cost_per_h
from gridmart.solvers.blocks.resources import Resources
from gridmart.solvers.blocks.targets import Target, add_target
from gridmart.solvers.markets.nodal import NodalModel, solve_stage
from gridmart.solvers.markets.regional import RegionalModel
from gridmart.solvers.system.components import System
from gridmart.solvers.system.results import Dispatch, Result
from gridmart.solvers.system.settings import Settings
from gridmart.solvers.system.window import Window


def redispatch(window: Window, market: Result) -> Result:
    settings = window.settings.redispatch
    ranked = settings.pricing == "ranked"
    top_cost = _top_cost(window, market.dispatch) if ranked else window.zeros(1)
    penalty = window.zeros(1) + move_penalties(window.system, window.settings)
    moves = Moves(market.dispatch.generation_mw, penalty, penalty + top_cost * ~window.system.plants.variable)

    schedule, curtailment_price = Schedule(market, moves, ranked), settings.penalty_per_mwh + top_cost
    solve_on = _on_lines if window.system.region is None else _between_regions
    result = solve_on(window, schedule, curtailment_price)
    return replace(result, solves=replace(result.solves, top_cost=top_cost[:, 0])) if ranked else result


def _on_lines(window: Window, schedule: Schedule, curtailment_price: Floats) -> Result:
    model = NodalModel.build(window, schedule)
    limits = model.add_limits(np.flatnonzero(window.system.lines.monitored))
    if schedule.ranked:
        _price_curtailment(model.resources, schedule.market, curtailment_price)
    targets = (_keep_net_positions(model, schedule.market),) if window.settings.redispatch.cooperation == "none" else ()
    return model.read(solve_stage(model.resources), limits, targets)


def _between_regions(window: Window, schedule: Schedule, curtailment_price: Floats) -> Result:
    model = RegionalModel.build(window, schedule)
    if schedule.ranked:
        _price_curtailment(model.resources, schedule.market, curtailment_price)
    return model.read(solve_stage(model.resources))


def move_penalties(system: System, settings: Settings) -> Floats:
    """By plant, per MWh moved. Variable plants pay for curtailment instead."""
    options = settings.redispatch
    outside = ~among(system.zones[system.plant_zone], options.region)
    return (options.penalty_per_mwh + options.outside_penalty * outside) * ~system.plants.variable


def _top_cost(window: Window, market: Dispatch) -> Floats:
    """(steps, 1): the highest marginal cost of any plant, at its scheduled output."""
    plants, steps = window.system.plants, window.system.cost_steps
    passed = steps.cost_increase * (market.generation_mw[:, steps.plant] > steps.from_mw + 1e-6)
    cost = (
        window.series.marginal_cost
        + plants.cost_slope * market.generation_mw
        + sum_by(passed, steps.plant, len(plants.id))
    )
    return np.asarray(cost[:, ~plants.variable].max(axis=1, keepdims=True, initial=0))


def _price_curtailment(resources: Resources, market: Result, price: Floats) -> None:
    """Only a net rise in curtailment costs. A credit for undoing it would move plants without congestion."""
    window, program, before = resources.window, resources.program, market.dispatch
    variable = window.system.plants.variable
    rise = (window.series.available_mw - resources.generation.output - (before.available_mw - before.generation_mw))[
        variable
    ]
    paid = program.add_variables(1)
    program.add_rows("added curtailment", ids(["all plants"]), paid - rise.sum(), lower=0)
    program.add_cost(paid * price)
    # The ranked objective counts changes only.
    program.add_cost(Expr.of(-generation_cost_per_h(window, before, market.storage)[:, ~variable]))
    program.add_cost(Expr.of(-link_cost_per_h(window.links, market.link_flows)[:, None]))
    if market.heat is not None:
        program.add_cost(Expr.of(-market.heat.heat_mw * window.system.heat_units.marginal_cost))


def _keep_net_positions(model: NodalModel, market: Result) -> Target:
    """Cai, ch. 5. A position that the grid cannot carry gives way only after lost load would."""
    window = model.resources.window
    system, costs = window.system, window.settings.costs
    area, areas = system.nodes.control_area, len(system.control_areas)
    scheduled = sum_by(exports_mw(system, market), area, areas)
    position = model.export_by(area, areas)
    return add_target(
        model.resources.program,
        "control_area_position",
        system.control_areas,
        position,
        scheduled,
        costs.lost_load + costs.dumped,
    )


def exports_mw(system: System, result: Result) -> Floats:
    """By node: its injection less half the losses of each line and link that ends there."""
    exports, nodes = result.balances.injection_mw, len(system.nodes.id)
    for branches, flows in ((system.lines, result.line_flows), (system.links, result.link_flows)):
        if flows is not None:
            exports = (
                exports
                - sum_by(flows.loss_mw / 2, branches.from_node, nodes)
                - sum_by(flows.loss_mw / 2, branches.to_node, nodes)
            )
    return exports

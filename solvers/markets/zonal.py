"""The uniform, NTC and hybrid markets. Link flows that a market leaves open are NaN."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, among, ids, sum_by, take
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import Program, Solution
from gridmart.solvers.blocks.hooks import add_hooks, with_own_constraints
from gridmart.solvers.blocks.limits import FlowLimits, Ratings
from gridmart.solvers.blocks.links import add_links
from gridmart.solvers.blocks.network import add_ac_network
from gridmart.solvers.blocks.resources import add_resources
from gridmart.solvers.blocks.trade import Ntcs, Trade, add_trade
from gridmart.solvers.markets.nodal import solve_stage
from gridmart.solvers.system.areas import Areas, hybrid_grid, price_areas
from gridmart.solvers.system.results import LineFlows, Result, stack
from gridmart.solvers.system.window import Window


def uniform_market(window: Window) -> Result:
    areas = price_areas(window.system, window.settings, "uniform")
    resources = add_resources(window, areas)
    balance, hooks = resources.balance(Expr.of(np.zeros(len(areas.id)))), add_hooks(resources)
    solution = solve_stage(resources)
    return with_own_constraints(resources.read(solution, balance), hooks, solution)


def ntc_market(window: Window, ntcs: Ntcs) -> Result:
    areas = price_areas(window.system, window.settings, "ntc")
    resources = add_resources(window, areas)
    trade = add_trade(resources.program, window, areas, ntcs.capacity_mw)
    balance, hooks = resources.balance(trade.export), add_hooks(resources)
    solution = solve_stage(resources)
    return with_trade(with_own_constraints(resources.read(solution, balance), hooks, solution), trade, ntcs, solution)


def hybrid_market(window: Window, ntcs: Ntcs) -> Result:
    """Load flow among the nodal zones; commercial flows elsewhere and on the interface (Cai, ch. 2 and 3)."""
    system, settings = window.system, window.settings
    areas = price_areas(system, settings, "hybrid")
    nodal_zone = among(system.zones, settings.hybrid.nodal_zones)
    resources = add_resources(window, areas)
    program = resources.program

    grid, inner_lines = hybrid_grid(system, settings)
    lossless = settings.model_copy(update={"grid": settings.grid.model_copy(update={"losses": False})})
    ac = add_ac_network(program, replace(window, settings=lossless), grid)
    dc = add_links(program, window, areas.decided, settings.grid.link_margin)
    ratings = Ratings(grid, window.series.line_rating[:, inner_lines] * (1 - settings.grid.margin))
    limits = FlowLimits(ac.flow, ratings, settings.security("market") == "n-1")
    program.lazy.append(limits)

    trade = add_trade(program, window, areas, ntcs.capacity_mw * ~(nodal_zone[:, None] & nodal_zone))
    physical = (ac.export + dc.export).sum_by(areas.of_node, len(areas.id))
    balance = resources.balance(physical + trade.export + _add_interface(program, window, trade, areas))
    program.defined = ac.defined_by(balance, areas.of_node)
    hooks = add_hooks(resources, link_flow=dc.flow)

    solution = solve_stage(resources)
    shift_deg = window.zeros(len(inner_lines)) + system.lines.shift_deg
    shift_deg[:, inner_lines] = solution[ac.shift_deg]
    result = replace(
        with_own_constraints(resources.read(solution, balance), hooks, solution),
        line_flows=LineFlows(shift_deg * np.nan, shift_deg * 0, shift_deg, window.series.line_rating),
        link_flows=dc.read(program, solution),
        binding_limits=limits.read(solution),
    )
    return with_trade(result, trade, ntcs, solution)


def _add_interface(program: Program, window: Window, trade: Trade, areas: Areas) -> Expr:
    """By area: exports of the nodal zones' border nodes, which add up to the exchange on each border."""
    system, zones = window.system, len(window.system.zones)
    lines, links = system.lines, take(system.links, system.links.usable)
    start = areas.of_node[np.append(lines.from_node, links.from_node)]
    end = areas.of_node[np.append(lines.to_node, links.to_node)]
    inside, outside = np.append(start, end), np.append(end, start)
    crossing = areas.is_node[inside] & ~areas.is_node[outside]
    node, neighbour = np.unique([inside[crossing], outside[crossing]], axis=1)
    sent, received = program.add_variables(len(node)), program.add_variables(len(node))
    own_zone, other_zone = areas.zone[node], areas.zone[neighbour]
    outward, inward = own_zone * zones + other_zone, other_zone * zones + own_zone

    nodal_zone = among(system.zones, window.settings.hybrid.nodal_zones)
    if window.settings.hybrid.interface == "gross":
        by_pair = trade.exchange.sum_by(trade.from_zone * zones + trade.to_zone, zones**2)
        gap = sent.sum_by(outward, zones**2) + received.sum_by(inward, zones**2) - by_pair
        pairs = (nodal_zone[:, None] != nodal_zone).ravel()
    else:
        gap = (sent - received).sum_by(outward, zones**2) - trade.net_by_pair
        pairs = (nodal_zone[:, None] & ~nodal_zone).ravel()
    labels = ids(f"{first} to {second}" for first in system.zones for second in system.zones)
    program.add_rows("interface", labels[pairs], gap[pairs], 0, 0)
    return (sent - received).sum_by(node, len(areas.id)) - (sent - received).sum_by(neighbour, len(areas.id))


def with_trade(result: Result, trade: Trade, ntcs: Ntcs, solution: Solution) -> Result:
    exchanges, joint = trade.read(solution)
    return replace(
        result,
        exchanges=exchanges,
        transfers=ntcs.transfers,
        constraints=stack(result.constraints, joint),
        notes=result.notes + ntcs.notes + trade.notes,
    )


def in_two_levels(window: Window, market: Callable[[Window], Result]) -> Result:
    """A linear run of all zones fixes the net positions for a run with whole units (Trepper et al. 2014, 3.1).

    As after any MILP, the market then clears again with those units fixed, so that prices, plants and borders agree.
    """
    system, settings = window.system, window.settings
    relaxed = replace(system, plants=replace(system.plants, binary=np.zeros_like(system.plants.binary)))
    linear = market(replace(window, system=relaxed))

    areas = price_areas(system, settings, "ntc" if settings.market == "uniform" else settings.market)
    resources = add_resources(window, areas)
    balance = resources.balance(Expr.of(sum_by(linear.balances.injection_mw, areas.of_node, len(areas.id))))
    add_hooks(resources)
    units = resources.read(solve_stage(resources), balance)

    online: Floats = np.where(system.plants.binary, units.dispatch.online, np.nan)
    cleared = market(replace(window, system=relaxed, fixed_online=online))
    return replace(cleared, solves=replace(cleared.solves, mip_gap=units.solves.mip_gap))

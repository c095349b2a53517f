"""The uniform, NTC and hybrid markets. Link flows that a market leaves open are NaN."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solvers.arrays import Bools, Floats, among, ids, sum_by, take
from solvers.blocks.hooks import add_hooks
from solvers.blocks.limits import FlowLimits, Ratings
from solvers.blocks.network import DcNetwork, add_ac_network, add_links
from solvers.blocks.resources import Areas, add_resources
from solvers.blocks.trade import Ntcs, Trade, add_trade
from solvers.expr import Expr
from solvers.grid import Grid
from solvers.nodal import solve_stage
from solvers.program import Program, Solution
from solvers.results import LineFlows, LinkFlows, Result, stack
from solvers.window import Window


def uniform_market(window: Window) -> Result:
    resources = add_resources(window, Areas.whole(window.system))
    balance, hooks = resources.balance(Expr.of(np.zeros(1))), add_hooks(resources)
    solution = solve_stage(resources)
    return replace(resources.read(solution, balance), constraints=hooks.read(solution))


def ntc_market(window: Window, ntcs: Ntcs) -> Result:
    resources = add_resources(window, Areas.zones(window.system))
    trade = add_trade(resources.program, window, ntcs.capacity_mw)
    balance, hooks = resources.balance(trade.export), add_hooks(resources)
    solution = solve_stage(resources)
    result = replace(resources.read(solution, balance), constraints=hooks.read(solution))
    return with_trade(result, trade, ntcs, solution, trade.settle(solution, trade.export))


def hybrid_market(window: Window, ntcs: Ntcs) -> Result:
    """Load flow among the nodal zones; commercial flows elsewhere and on the interface (Cai, ch. 2 and 3)."""
    system, settings = window.system, window.settings
    zone, nodes = system.nodes.zone, len(system.nodes.id)
    nodal_zone = among(system.zones, settings.hybrid.nodal_zones)
    nodal = nodal_zone[zone]
    kept, area = np.unique(np.where(nodal, len(system.zones) + np.arange(nodes), zone), return_inverse=True)
    resources = add_resources(window, Areas(np.append(system.zones, system.nodes.id)[kept], area))
    program = resources.program

    inner_lines = nodal[system.lines.from_node] & nodal[system.lines.to_node]
    inner_links = nodal[system.links.from_node] & nodal[system.links.to_node]
    grid = Grid(nodes, take(system.lines, inner_lines), system.outage_groups)
    lossless = settings.model_copy(update={"grid": settings.grid.model_copy(update={"losses": False})})
    ac = add_ac_network(program, replace(window, settings=lossless), grid)
    dc = add_links(program, system.links, nodes, inner_links, settings.grid.link_margin)
    ratings = Ratings(grid, window.series.line_rating[:, inner_lines] * (1 - settings.grid.margin))
    limits = FlowLimits(ac.flow, ratings, settings.security("market") == "n-1")
    program.lazy.append(limits)

    trade = add_trade(program, window, ntcs.capacity_mw * ~(nodal_zone[:, None] & nodal_zone))
    first_node = np.unique(zone, return_index=True)[1]
    commercial = (trade.export * (1.0 - nodal_zone)).sum_by(first_node, nodes) + _add_interface(
        program, window, trade, nodal
    )
    balance = resources.balance((ac.export + dc.export + commercial).sum_by(area, len(kept)))
    hooks = add_hooks(resources, link_flow=dc.flow)

    solution = solve_stage(resources)
    shift_deg = window.zeros(len(inner_lines)) + system.lines.shift_deg
    shift_deg[:, inner_lines] = solution[ac.shift_deg]
    result = replace(
        resources.read(solution, balance),
        line_flows=LineFlows(shift_deg * np.nan, shift_deg * 0, shift_deg, window.series.line_rating),
        link_flows=decided_links(dc, solution, inner_links),
        binding_limits=limits.read(solution),
        constraints=hooks.read(solution),
    )
    on_interface = nodal_zone[trade.from_zone] | nodal_zone[trade.to_zone]
    settled = trade.settle(solution, Expr.join(trade.export, trade.exchange[on_interface]))
    return with_trade(result, trade, ntcs, solution, settled)


def _add_interface(program: Program, window: Window, trade: Trade, nodal: Bools) -> Expr:
    """By node: exports of the nodal zones' border nodes, which add up to the exchange on each border."""
    system = window.system
    zone, zones = system.nodes.zone, len(system.zones)
    start = np.append(system.lines.from_node, system.links.from_node)
    end = np.append(system.lines.to_node, system.links.to_node)
    inside, outside = np.append(start, end), np.append(end, start)
    crossing = nodal[inside] & ~nodal[outside]
    node, neighbour = np.unique([inside[crossing], zone[outside[crossing]]], axis=1)
    sent, received = program.add_variables(len(node)), program.add_variables(len(node))
    outward, inward = zone[node] * zones + neighbour, neighbour * zones + zone[node]

    nodal_zone = np.bincount(zone, nodal, zones) > 0
    if window.settings.hybrid.interface == "gross":
        by_pair = trade.exchange.sum_by(trade.from_zone * zones + trade.to_zone, zones**2)
        gap = sent.sum_by(outward, zones**2) + received.sum_by(inward, zones**2) - by_pair
        pairs = (nodal_zone[:, None] != nodal_zone).ravel()
    else:
        gap = (sent - received).sum_by(outward, zones**2) - trade.net_by_pair
        pairs = (nodal_zone[:, None] & ~nodal_zone).ravel()
    labels = ids(f"{first} to {second}" for first in system.zones for second in system.zones)
    program.add_rows("interface", labels[pairs], gap[pairs], 0, 0)
    return (sent - received).sum_by(node, len(zone))


def with_trade(result: Result, trade: Trade, ntcs: Ntcs, solution: Solution, settled: Solution) -> Result:
    exchanges, joint = trade.read(solution, settled)
    constraints = stack(result.constraints, joint)
    return replace(
        result, exchanges=exchanges, transfers=ntcs.transfers, constraints=constraints, notes=result.notes + ntcs.notes
    )


def decided_links(network: DcNetwork, solution: Solution, decided: Bools) -> LinkFlows:
    flows = network.read(solution)
    return replace(flows, flow_mw=np.where(decided, flows.flow_mw, np.nan))


def in_two_levels(window: Window, market: Callable[[Window], Result]) -> Result:
    """A linear run of all zones fixes the net positions for a run with whole units (Trepper et al. 2014, 3.1)."""
    system, settings = window.system, window.settings
    relaxed = replace(system, plants=replace(system.plants, binary=np.zeros_like(system.plants.binary)))
    linear = market(replace(window, system=relaxed))

    resources = add_resources(window, Areas.zones(system))
    balance = resources.balance(Expr.of(sum_by(linear.balances.injection_mw, system.nodes.zone, len(system.zones))))
    hooks = add_hooks(resources)
    if linear.exchanges is not None:
        traded: Floats = np.bincount(linear.exchanges.at, linear.exchanges.exchange_mw, window.steps)[:, None] * 1.0
        resources.program.add_cost(Expr.of(traded * settings.costs.exchange))
    solution = solve_stage(resources)
    units = resources.read(solution, balance)

    unit_wise = among(system.zones, settings.commitment.zones)[system.nodes.zone]
    balances = replace(units.balances, price=np.where(unit_wise, units.balances.price, linear.balances.price))
    own = hooks.read(solution) or linear.constraints
    return replace(linear, **{**units.tables(), "balances": balances, "constraints": own})  # type: ignore[arg-type]

"""The flows that a zonal market's schedule would cause on the real grid."""

from dataclasses import replace

import numpy as np

from gridmart.solvers.algebra.arrays import Bools, Floats, shares, sum_by
from gridmart.solvers.algebra.backends.choose import solve
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import FOLLOWS, Program
from gridmart.solvers.blocks.limits import FlowLimits, Ratings
from gridmart.solvers.blocks.links import link_bounds_mw
from gridmart.solvers.blocks.network import add_load_flow
from gridmart.solvers.system.areas import joined_nodes
from gridmart.solvers.system.components import System
from gridmart.solvers.system.results import LineFlows, LinkFlows, Result, Voltages
from gridmart.solvers.system.window import Window

LINK_OVERLOAD_WEIGHT = 1000.0  # a link cannot run above its rating at all, so that comes last
ROUNDING_MW = 1e-6


def with_physical_flows(window: Window, result: Result, shift_deg: Floats | None = None) -> Result:
    system = window.system
    if result.line_flows is not None:
        shift_deg = result.line_flows.shift_deg
    shift_deg = window.zeros(len(system.lines.id)) + (system.lines.shift_deg if shift_deg is None else shift_deg)
    none = window.zeros(len(system.links.id))
    links = result.link_flows or LinkFlows(none * np.nan, none, none * np.nan, none * np.nan, none)
    is_open = np.isnan(links.flow_mw[0]) & system.links.usable
    flow = np.nan_to_num(links.flow_mw)

    imbalance = _stranded_mw(
        window, result.balances.injection_mw - link_exports_mw(system, flow, links.loss_mw), is_open
    )
    injection = result.balances.injection_mw - imbalance
    if is_open.any():
        left = injection - link_exports_mw(system, flow, links.loss_mw)
        flow[:, is_open] = _least_overload(window, left, is_open, shift_deg)
    angles, line_flow = system.grid.load_flow(injection - link_exports_mw(system, flow, links.loss_mw), shift_deg)
    return replace(
        result,
        voltages=Voltages(angles, imbalance),
        line_flows=LineFlows(line_flow, np.zeros(line_flow.shape), shift_deg, window.series.line_rating),
        link_flows=replace(links, flow_mw=flow),
    )


def link_exports_mw(system: System, flow_mw: Floats, loss_mw: Floats) -> Floats:
    nodes = len(system.nodes.id)
    return sum_by(flow_mw, system.links.from_node, nodes) - sum_by(flow_mw - loss_mw, system.links.to_node, nodes)


def _stranded_mw(window: Window, injection_mw: Floats, is_open: Bools) -> Floats:
    """By node: the surplus of each group of islands that open links join. Only data without a grid has any."""
    group = joined_nodes(window.system, is_open)
    count = group.max() + 1
    surplus_mw = sum_by(injection_mw, group, count)
    surplus_mw[np.abs(surplus_mw) < ROUNDING_MW] = 0
    return surplus_mw[:, group] * shares(np.abs(window.series.demand_mw), group, count)


def _least_overload(window: Window, injection_mw: Floats, is_open: Bools, shift_deg: Floats) -> Floats:
    """Flows on the open links. Among equally good ones, the smallest."""
    system, links, count = window.system, window.system.links, int(is_open.sum())
    program = Program(window.series.step, window.series.weight_h)
    network = add_load_flow(program, system.grid, Expr.of(shift_deg))
    least, most = (bound[..., is_open] for bound in link_bounds_mw(window))
    forward, reverse = (program.add_variables(count, least[way], most[way]) for way in range(2))
    beyond_forward, beyond_reverse = program.add_variables(count), program.add_variables(count)
    over, under = (program.add_variables(network.flow.size, size=FOLLOWS) for _ in range(2))
    program.add_cost(over + under)
    program.add_cost((beyond_forward + beyond_reverse) * LINK_OVERLOAD_WEIGHT)
    program.add_tie_break(forward + reverse)

    flow, nodes = forward + beyond_forward - reverse - beyond_reverse, len(system.nodes.id)
    export = network.export + flow.sum_by(links.from_node[is_open], nodes) - flow.sum_by(links.to_node[is_open], nodes)
    # One node of each group that the links join takes up the rounding in its balance.
    first_node = np.unique(joined_nodes(system, is_open), return_index=True)[1]
    rounding = program.add_followers(len(first_node)).sum_by(first_node, nodes)
    balance = program.add_rows("load flow", system.nodes.id, export + rounding, injection_mw, injection_mw)
    program.defined = network.defined_by(balance, np.arange(nodes))
    program.lazy.append(
        FlowLimits(network.flow - over + under, Ratings(system.grid, window.series.line_rating), n1=False)
    )
    return solve(program)[flow]

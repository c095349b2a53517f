"""Redispatch on a reduced grid: a balance for each region, and a limit on each border (Trepper et al. 2014, 3.3)."""

from dataclasses import dataclass, replace

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, Ints, ids, sum_by, take
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import TOLERANCE_MW, Program, Rows, Solution
from gridmart.solvers.blocks.hooks import Model, add_hooks, with_own_constraints
from gridmart.solvers.blocks.links import DcNetwork, add_links
from gridmart.solvers.blocks.plants import Schedule
from gridmart.solvers.blocks.resources import Resources, add_resources
from gridmart.solvers.capacity.reduction import ReducedGrid
from gridmart.solvers.markets.physical import link_exports_mw, with_physical_flows
from gridmart.solvers.system.results import RegionFlows, Result, Targets, listed
from gridmart.solvers.system.window import Window


@dataclass(frozen=True)
class RegionalModel:
    resources: Resources
    market: Result
    grid: ReducedGrid
    dc: DcNetwork
    balance: Rows
    flow: Expr  # by border
    borders: Rows
    limits_mw: Floats  # (forward and reverse, steps, borders)
    offset_mw: Floats  # (steps, borders): the flow at balanced regions
    scheduled_mw: Floats  # the market's flow by the PTDFs alone
    hooks: Model

    @staticmethod
    def build(window: Window, schedule: Schedule) -> "RegionalModel":
        grid, system, market = ReducedGrid.of(window), window.system, schedule.market
        flows, links = market.line_flows, market.link_flows
        assert flows is not None and links is not None
        areas, count = grid.areas, len(grid.areas.id)
        resources = add_resources(window, areas, schedule)
        program = resources.program
        dc = add_links(program, window, areas.decided, window.settings.grid.link_margin)
        position = program.add_followers(count)
        balance, labels = resources.balance(position), system.nodes.id[system.grid.reference]
        surplus = position.sum_by(areas.group, len(labels)) - dc.export.sum_by(system.grid.island, len(labels))
        program.add_rows("balance of the island of", labels, surplus, 0, 0)

        shifted_mw = system.grid.load_flow(window.zeros(len(areas.of_node)), flows.shift_deg)[1] @ grid.crossing.T
        sent_mw = link_exports_mw(system, links.flow_mw, links.loss_mw)[:, grid.converter]
        _hold_links(program, window, dc, grid.converter, links.flow_mw, sent_mw)
        traded_mw = (
            sum_by(market.balances.injection_mw, areas.of_node, count) @ grid.ptdf.T - sent_mw @ grid.converter_ptdf.T
        )
        is_anchored = window.settings.reduction.reference == "market"
        offset_mw = flows.flow_mw @ grid.crossing.T - traded_mw if is_anchored else shifted_mw
        limits_mw, names = grid.limits_mw(window), areas.id[grid.from_region] + " to " + areas.id[grid.to_region]
        flow = position.mapped(grid.ptdf) - dc.export[grid.converter].mapped(grid.converter_ptdf) + offset_mw
        # Regions cannot undo a flow that circles through them, so a limit gives way, after lost load would.
        above, below = program.add_variables(flow.size), program.add_variables(flow.size)
        program.add_cost((above + below) * _overload_cost(window))
        borders = program.add_rows("border", names, flow - above + below, -limits_mw[1], limits_mw[0])
        hooks, scheduled_mw = add_hooks(resources, link_flow=dc.flow), traded_mw + shifted_mw
        return RegionalModel(
            resources, market, grid, dc, balance, flow, borders, limits_mw, offset_mw, scheduled_mw, hooks
        )

    def read(self, solution: Solution) -> Result:
        """With the flows that its dispatch causes on the full grid."""
        window, areas, flow_mw = self.resources.window, self.grid.areas, solution[self.flow]
        flows = listed(
            window.steps,
            from_region=areas.id[self.grid.from_region],
            to_region=areas.id[self.grid.to_region],
            scheduled_mw=self.scheduled_mw,
            offset_mw=self.offset_mw,
            flow_mw=flow_mw,
            limit_mw=self.limits_mw[0],
            reverse_limit_mw=self.limits_mw[1],
            shadow_price=0.0 - solution.duals[self.borders],
        )
        result = with_own_constraints(self.resources.read(solution, self.balance), self.hooks, solution)
        result = replace(
            result,
            link_flows=self.dc.read(self.resources.program, solution),
            region_flows=RegionFlows(**flows),
            targets=self._overloads(flow_mw),
        )
        assert self.market.line_flows is not None
        return with_physical_flows(window, result, self.market.line_flows.shift_deg)

    def _overloads(self, flow_mw: Floats) -> Targets:
        window, allowed_mw = self.resources.window, np.clip(flow_mw, -self.limits_mw[1], self.limits_mw[0])
        columns = listed(
            window.steps,
            kind=ids(["border_limit"]),
            id=self.borders.labels,
            target_mw=allowed_mw,
            value_mw=flow_mw,
            penalty=float(_overload_cost(window)),
        )
        return take(Targets(**columns), (np.abs(flow_mw - allowed_mw) > TOLERANCE_MW).ravel())


def _overload_cost(window: Window) -> float:
    return window.settings.costs.lost_load + window.settings.costs.dumped


def _hold_links(
    program: Program, window: Window, dc: DcNetwork, converter: Ints, scheduled_mw: Floats, sent_mw: Floats
) -> None:
    """Links could circle power over lines that are not seen here. So a converter takes no more than its node can, and
    where the borders do not care, links keep the market's flows.
    """
    system, lines, nodes = window.system, window.system.lines, len(window.system.nodes.id)
    ends, rating_mw = (
        np.append(lines.from_node, lines.to_node),
        np.maximum(lines.capacity_mw, lines.reverse_capacity_mw),
    )
    on_lines_mw = np.where(np.isin(np.arange(nodes), ends), np.bincount(ends, np.tile(rating_mw, 2), nodes), np.inf)
    local_mw = np.bincount(system.plants.node, np.abs(system.plants.capacity_mw), nodes) + np.abs(
        window.series.demand_mw
    )
    most_mw = np.maximum((on_lines_mw + local_mw)[:, converter], np.abs(sent_mw))
    program.add_rows("converter at", system.nodes.id[converter], dc.export[converter], -most_mw, most_mw)

    more, less = program.add_variables(dc.flow.size), program.add_variables(dc.flow.size)
    program.add_rows("moved link", ids([""] * dc.flow.size), dc.flow - more + less, scheduled_mw, scheduled_mw)
    program.add_tie_break((more + less) * 2)  # outweighs the one on the flow itself

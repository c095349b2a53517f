"""Stages on the physical grid: the nodal market and the nodal base cases (Schönheit et al. 2020, 2.3)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from gridmart.errors import some
from gridmart.solvers.algebra.arrays import Ints
from gridmart.solvers.algebra.backends.choose import solve
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import Rows, Solution
from gridmart.solvers.blocks.curative import CurativeLimits, add_room
from gridmart.solvers.blocks.hooks import Model, add_hooks, with_own_constraints
from gridmart.solvers.blocks.limits import DeliveryLimits, FlowLimits, Ratings
from gridmart.solvers.blocks.links import DcNetwork, add_links, loose_links
from gridmart.solvers.blocks.losses import loose_lines
from gridmart.solvers.blocks.network import AcNetwork, add_ac_network
from gridmart.solvers.blocks.plants import Schedule
from gridmart.solvers.blocks.resources import Resources, add_resources
from gridmart.solvers.blocks.risky_flows import RiskyLimits
from gridmart.solvers.blocks.targets import Target, add_target
from gridmart.solvers.capacity.critical import base_case_margins
from gridmart.solvers.system.areas import nodal_areas
from gridmart.solvers.system.results import LineLimits, Result, stack
from gridmart.solvers.system.window import Window


def solve_stage(resources: Resources) -> Solution:
    settings = resources.window.settings
    return solve(resources.program, settings.solver, settings.time_limit_seconds, settings.commitment.gap)


@dataclass(frozen=True)
class GridLimits:
    flows: Sequence[FlowLimits | RiskyLimits]
    curative: CurativeLimits | None = None

    def read(self, solution: Solution) -> LineLimits | None:
        return stack(
            *(each.read(solution) for each in self.flows),
            self.curative.read_limits(solution) if self.curative else None,
        )


@dataclass(frozen=True)
class NodalModel:
    """Resources at their nodes, balanced by the whole network. Line limits are added apart."""

    resources: Resources
    ac: AcNetwork
    dc: DcNetwork
    balance: Rows
    hooks: Model

    @staticmethod
    def build(window: Window, schedule: Schedule | None = None) -> "NodalModel":
        system = window.system
        resources = add_resources(window, nodal_areas(system), schedule)
        every_link = resources.areas.decided
        ac = add_ac_network(resources.program, window, system.grid)
        dc = add_links(resources.program, window, every_link, window.settings.grid.link_margin)
        balance = resources.balance(ac.export + dc.export)
        resources.program.defined = ac.defined_by(balance, resources.areas.of_node)
        return NodalModel(resources, ac, dc, balance, add_hooks(resources, ac.flow, dc.flow))

    def ratings(self, enforced: Ints | None = None) -> Ratings:
        window = self.resources.window
        margin = base_case_margins(window) if window.stage == "base_case" else window.settings.grid.margin
        return Ratings(window.system.grid, window.series.line_rating * (1 - margin), enforced)

    def add_limits(self, enforced: Ints | None = None) -> GridLimits:
        window, program, ratings = self.resources.window, self.resources.program, self.ratings(enforced)
        security, curative = window.settings.security(window.stage), None
        flows = [FlowLimits(self.ac.flow, ratings, security != "n-0")]
        for sign, reserve in zip((1, -1), self.resources.reserves or (), strict=False):
            if reserve.called is not None:
                flows.append(DeliveryLimits(self.ac.flow, reserve.called * sign, ratings, security != "n-0"))
        program.lazy += flows
        if security == "curative" and flows[0].n1 and len(window.system.grid.outages.id):
            room = add_room(self.resources, self.dc, self.ac.shift_deg)
            program.lazy.append(curative := CurativeLimits(window.system, self.ac.flow, room, ratings))
        return GridLimits(flows, curative)

    def export_by(self, group: Ints, size: int) -> Expr:
        """What each group of nodes sends to the others, net of the losses that it pays."""
        lines, links = self.resources.window.system.lines, self.resources.window.system.links
        over_lines = self.ac.flow.sum_by(group[lines.from_node], size) - self.ac.flow.sum_by(group[lines.to_node], size)
        received = self.dc.flow - self.dc.loss * 0.5
        return over_lines + received.sum_by(group[links.from_node], size) - received.sum_by(group[links.to_node], size)

    def read(self, solution: Solution, limits: GridLimits, targets: tuple[Target, ...] = ()) -> Result:
        window = self.resources.window
        result = with_own_constraints(self.resources.read(solution, self.balance), self.hooks, solution)
        links, curative = self.dc.read(self.resources.program, solution), limits.curative
        voltages, flows = self.ac.read(solution, window.series.line_rating)
        loose = [*loose_lines(window.system.lines, flows), *loose_links(window.links, links)]
        note = f"Negative prices make losses exceed their physical value on: {some(loose)}."
        return replace(
            result,
            voltages=voltages,
            line_flows=flows,
            link_flows=links,
            binding_limits=limits.read(solution),
            curative_actions=curative.read_actions(solution, window.kept_steps or window.steps) if curative else None,
            targets=stack(*(target.read(solution) for target in targets)),
            notes=(*result.notes, note) if loose else result.notes,
        )


def nodal_market(window: Window) -> Result:
    model = NodalModel.build(window)
    if window.settings.uncertainty.risk is not None and window.stage == "market":
        return _risk_aware_market(model)
    limits = model.add_limits()
    solution = solve_stage(model.resources)
    return model.read(solution, limits)


def zero_exchange_base_case(window: Window) -> Result:
    model, zones = NodalModel.build(window), window.system.zones
    limits = model.add_limits()
    model.resources.program.add_rows(
        "zero net position", zones, model.export_by(window.system.nodes.zone, len(zones)), 0, 0
    )
    solution = solve_stage(model.resources)
    return model.read(solution, limits)


def calibrated_base_case(window: Window) -> Result:
    """The cheapest dispatch near the observed net positions and flows (Weinhold 2022, 4.4.4)."""
    model, system, series = NodalModel.build(window), window.system, window.series
    program, penalty = model.resources.program, window.settings.fbmc.calibration_penalty
    limits, positions = model.add_limits(), model.export_by(system.nodes.zone, len(system.zones))
    targets = (
        add_target(program, "observed_net_position", system.zones, positions, series.observed_net_position_mw, penalty),
        add_target(program, "observed_flow", system.lines.id, model.ac.flow, series.observed_flow_mw, penalty),
    )
    solution = solve_stage(model.resources)
    return model.read(solution, limits, targets)


def _risk_aware_market(model: NodalModel) -> Result:
    system = model.resources.window.system
    limits = RiskyLimits(model.resources, model.ac.flow, model.dc.flow, model.ratings())
    model.resources.program.lazy.append(limits)
    solution = solve_stage(model.resources)
    result = model.read(solution, GridLimits([limits]))
    assert result.link_flows is not None
    return replace(
        result,
        dispatch=replace(result.dispatch, response_mw=limits.response.by_plant(solution, len(system.plants.id))),
        link_flows=replace(result.link_flows, risk_margin_mw=limits.link_margins_mw(solution, len(system.links.id))),
    )

"""The physical network: voltage angles, phase shifters, losses and HVDC links.

Flows are written in angles, which keeps every row sparse (Schönheit et al. 2020, 2.2m-t).
"""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Bools, Floats, Ids
from solvers.blocks.losses import add_losses
from solvers.expr import Expr
from solvers.grid import Grid
from solvers.program import Program, Solution
from solvers.results import LineFlows, LinkFlows, Voltages
from solvers.system import Links
from solvers.window import Window


@dataclass(frozen=True)
class AcNetwork:
    angle_rad: Expr  # by node
    flow: Expr  # by line
    loss: Expr
    shift_deg: Expr
    export: Expr  # by node; each end of a line pays half its loss

    def read(self, solution: Solution, rating_factor: Floats) -> tuple[Voltages, LineFlows]:
        angles = solution[self.angle_rad]
        flows = LineFlows(solution[self.flow], solution[self.loss], solution[self.shift_deg], rating_factor)
        return Voltages(angles, np.zeros(angles.shape)), flows


@dataclass(frozen=True)
class DcNetwork:
    """By link; zero for those that the stage leaves open."""

    flow: Expr  # leaving from_node
    loss: Expr
    export: Expr  # by node
    decided: Bools
    sent: Expr  # by decided link
    returned: Expr

    def read(self, program: Program, solution: Solution) -> LinkFlows:
        """The flows and shadow prices of open links are NaN."""
        flow = np.where(self.decided, solution[self.flow], np.nan)
        forward, reverse = np.full((2, *flow.shape), np.nan)
        if self.decided.any():
            worth = program.worth(solution, program.rows)
            forward[:, self.decided], reverse[:, self.decided] = (
                worth[:, self.sent.column],
                worth[:, self.returned.column],
            )
        return LinkFlows(flow, solution[self.loss], forward, reverse)


def add_load_flow(program: Program, grid: Grid, shift_deg: Expr) -> AcNetwork:
    lines, nodes = grid.lines, grid.node_count
    # Angles are scaled so that a typical line's coefficient is 1.
    scale = 1 / np.median(np.abs(grid.susceptance_mw)) if len(lines.id) else 1.0
    free = np.setdiff1d(np.arange(nodes), grid.reference)
    angle = (program.add_variables(len(free), lower=-np.inf) * scale).sum_by(free, nodes)
    flow = (angle[lines.from_node] - angle[lines.to_node] - shift_deg * np.radians(1)) * grid.susceptance_mw
    export = flow.sum_by(lines.from_node, nodes) - flow.sum_by(lines.to_node, nodes)
    return AcNetwork(angle, flow, Expr.of(np.zeros(len(lines.id))), shift_deg, export)


def add_ac_network(program: Program, window: Window, grid: Grid) -> AcNetwork:
    network = add_load_flow(program, grid, _add_phase_shifters(program, window, grid))
    if not window.settings.grid.losses:
        return network
    loss, nodes = add_losses(program, window, grid.lines, network.flow), grid.node_count
    paid = (loss.sum_by(grid.lines.from_node, nodes) + loss.sum_by(grid.lines.to_node, nodes)) * 0.5
    return AcNetwork(network.angle_rad, network.flow, loss, network.shift_deg, network.export + paid)


def _add_phase_shifters(program: Program, window: Window, grid: Grid) -> Expr:
    lines = grid.lines
    shifter = np.flatnonzero(lines.shift_max_deg > lines.shift_min_deg)
    if window.settings.grid.phase_shifters == "fixed" or not len(shifter):
        return Expr.of(lines.shift_deg)
    more = program.add_variables(len(shifter), upper=(lines.shift_max_deg - lines.shift_deg)[shifter])
    less = program.add_variables(len(shifter), upper=(lines.shift_deg - lines.shift_min_deg)[shifter])
    program.add_tie_break(more + less)
    return (more - less).sum_by(shifter, len(lines.id)) + lines.shift_deg


def add_links(program: Program, links: Links, nodes: int, decided: Bools, margin: float = 0.0) -> DcNetwork:
    """Ratings apply at the sending end, which pays for the loss in either direction."""
    count = len(links.id)
    forward_mw = links.capacity_mw * (1 - margin)
    reverse_mw = np.minimum(links.reverse_capacity_mw, links.reverse_capacity_mw * (1 - margin))
    link, least = np.flatnonzero(decided), np.clip(-reverse_mw, 0, forward_mw)
    columns = (
        program.add_variables(len(link), least[link], forward_mw[link]),
        program.add_variables(len(link), upper=np.maximum(reverse_mw, 0)[link]),
    )
    sent, returned = (each.sum_by(link, count) for each in columns)
    program.add_tie_break(sent + returned)  # a link beside free AC lines could carry anything
    flow, lossy = sent - returned * links.efficiency, np.flatnonzero(links.efficiency < 1)
    loss = ((sent + returned) * (1 - links.efficiency))[lossy].sum_by(lossy, count)
    export = flow.sum_by(links.from_node, nodes) - (flow - loss).sum_by(links.to_node, nodes)
    return DcNetwork(flow, loss, export, decided, *columns)


def loose_links(links: Links, flows: LinkFlows) -> Ids:
    """Lossy links that run both ways at once, which burns energy where prices are negative."""
    sent = np.where(flows.flow_mw > 0, flows.flow_mw, -flows.flow_mw / links.efficiency)
    return links.id[(flows.loss_mw > sent * (1 - links.efficiency) + 1e-3).any(axis=0)]

"""The physical network: voltage angles, phase shifters and losses.

Flows are written in angles, which keeps every row sparse (Schönheit et al. 2020, 2.2m-t).
"""

from dataclasses import dataclass

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, Ints
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import Defined, Program, Rows, Solution
from gridmart.solvers.blocks.losses import add_losses
from gridmart.solvers.system.grid import Grid
from gridmart.solvers.system.results import LineFlows, Voltages
from gridmart.solvers.system.window import Window


@dataclass(frozen=True)
class AcNetwork:
    angle_rad: Expr  # by node
    flow: Expr  # by line
    loss: Expr
    shift_deg: Expr
    export: Expr  # by node; each end of a line pays half its loss

    def defined_by(self, balance: Rows, row_of_node: Ints) -> Defined:
        return Defined(self.angle_rad.column, balance, row_of_node[self.angle_rad.row])

    def read(self, solution: Solution, rating_factor: Floats) -> tuple[Voltages, LineFlows]:
        angles = solution[self.angle_rad]
        flows = LineFlows(solution[self.flow], solution[self.loss], solution[self.shift_deg], rating_factor)
        return Voltages(angles, np.zeros(angles.shape)), flows


def add_load_flow(program: Program, grid: Grid, shift_deg: Expr) -> AcNetwork:
    lines, nodes = grid.lines, grid.node_count
    # Angles are scaled so that a typical line's coefficient is 1.
    scale = 1 / np.median(np.abs(grid.susceptance_mw[~lines.is_out])) if not lines.is_out.all() else 1.0
    free = np.setdiff1d(np.arange(nodes), grid.reference)
    angle = (program.add_followers(len(free)) * scale).sum_by(free, nodes)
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

"""Line losses `R * flow^2` (Leuthold et al. 2008, 3.2), bounded from below by tangents added lazily."""

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Floats, Ids, Ints
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import TOLERANCE_MW, LazyRows, Program
from gridmart.solvers.system.load_flow import BASE_MVA, Lines
from gridmart.solvers.system.results import LineFlows
from gridmart.solvers.system.window import Window

WIDEST_RANGE_MW = 20_000  # over which tangents are spread, for lines without a rating


class Tangents(LazyRows):
    """`loss >= 2 r p flow - r p^2` at evenly spaced flows p. A key is `line + lines * point`."""

    name = "line loss"

    def __init__(self, labels: Ids, flow: Expr, loss: Expr, curve: Floats, range_mw: Floats, points: int) -> None:
        self.labels, self.curve, self.points = labels, curve, points
        self.spacing_mw = range_mw / points
        self.watched = Expr.join(flow, loss)

    def _line_and_flow(self, keys: Ints) -> tuple[Ints, Floats]:
        point, line = np.divmod(keys, len(self.labels))
        return line, (point - self.points) * self.spacing_mw[line]

    def violated(self, step: int, values: Floats) -> Ints:
        flow, loss = values.reshape(2, -1)
        nearest = np.clip(np.rint(flow / self.spacing_mw), -self.points, self.points)
        at = nearest * self.spacing_mw
        short = np.flatnonzero(self.curve * at * (2 * flow - at) - loss > TOLERANCE_MW)
        return np.asarray(short + len(flow) * (nearest[short].astype(np.intp) + self.points))

    def terms(self, step: int, keys: Ints) -> sparse.csr_array:
        line, at = self._line_and_flow(keys)
        cells = np.tile(np.arange(len(keys)), 2), np.append(line, line + len(self.labels))
        return sparse.csr_array(
            (np.append(2 * self.curve[line] * at, -np.ones(len(keys))), cells), shape=(len(keys), self.watched.size)
        )

    def bounds(self, step: int, keys: Ints) -> tuple[Floats, Floats]:
        line, at = self._line_and_flow(keys)
        return np.full(len(keys), -np.inf), self.curve[line] * at**2

    def label(self, key: int) -> str:
        return str(self.labels[key % len(self.labels)])


def add_losses(program: Program, window: Window, lines: Lines, flow: Expr) -> Expr:
    rating = np.maximum(lines.capacity_mw, lines.reverse_capacity_mw)
    lossy = np.flatnonzero((lines.resistance_pu > 0) & (rating > 0))
    curve, range_mw = lines.resistance_pu[lossy] / BASE_MVA, np.minimum(rating[lossy], WIDEST_RANGE_MW)
    loss = program.add_variables(len(lossy), upper=curve * (2 * range_mw) ** 2)
    program.add_tie_break(loss)
    program.lazy.append(
        Tangents(lines.id[lossy], flow[lossy], loss, curve, range_mw, window.settings.grid.loss_tangents)
    )
    return loss.sum_by(lossy, len(lines.id))


def loose_lines(lines: Lines, flows: LineFlows) -> Ids:
    """Lines whose modelled loss exceeds the physical one, which pays where prices are negative."""
    physical = np.maximum(lines.resistance_pu, 0) / BASE_MVA * flows.flow_mw**2
    return lines.id[(flows.loss_mw > physical + 1e-3).any(axis=0)]

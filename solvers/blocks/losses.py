"""Line losses `R * flow^2` (Leuthold et al. 2008, 3.2), bounded from below by tangents added lazily."""

import numpy as np

from gridmart.solvers.algebra.arrays import Ids
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import FOLLOWS, Program
from gridmart.solvers.algebra.tangents import Tangents
from gridmart.solvers.system.load_flow import BASE_MVA, Lines
from gridmart.solvers.system.results import LineFlows
from gridmart.solvers.system.window import Window

HIGHEST_RATING_MW = 9000  # any higher one, such as 9,999, stands for none
# Without a rating, tangents lie as they would for the lower of these two flows, and go on to the widest.
USUAL_RANGE_MW, USUAL_MARGINAL_LOSS = 1000, 0.05
WIDEST_RANGE_MW = 20_000


def add_losses(program: Program, window: Window, lines: Lines, flow: Expr) -> Expr:
    rating = np.maximum(lines.capacity_mw, lines.reverse_capacity_mw)
    lossy = np.flatnonzero((lines.resistance_pu > 0) & (rating > 0))
    curve, range_mw = lines.resistance_pu[lossy] / BASE_MVA, np.minimum(rating[lossy], WIDEST_RANGE_MW)
    loss = program.add_variables(len(lossy), upper=curve * (2 * range_mw) ** 2, size=FOLLOWS)
    program.add_tie_break(loss)
    usual_mw = np.minimum(USUAL_RANGE_MW, USUAL_MARGINAL_LOSS / (2 * curve))
    spacing_mw = np.where(range_mw > HIGHEST_RATING_MW, usual_mw, range_mw) / window.settings.grid.loss_tangents
    points = np.rint(range_mw / spacing_mw).astype(np.intp)
    program.lazy.append(Tangents(lines.id[lossy], flow[lossy], loss, curve, spacing_mw, points))
    return loss.sum_by(lossy, len(lines.id))


def loose_lines(lines: Lines, flows: LineFlows) -> Ids:
    """Lines whose modelled loss exceeds the physical one, which pays where prices are negative."""
    physical = np.maximum(lines.resistance_pu, 0) / BASE_MVA * flows.flow_mw**2
    return lines.id[(flows.loss_mw > physical + 1e-3).any(axis=0)]

"""The line and outage pairs that N-1 security really needs (Weinhold 2022, 3.3 to 3.6)."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Floats, Ids, Ints
from gridmart.solvers.analysis.polytope import SLACK_MW, Polytope, Ranges
from gridmart.solvers.system.grid import Grid
from gridmart.solvers.system.outages import INTACT

NO_IMPACT = 1e-9
UNRATED_MW = 1e6  # keeps the LP bounded where a line has no rating


@dataclass(frozen=True)
class Essential:
    line: Ids
    outage: Ids
    pairs: int  # all lines in the intact grid and after every outage
    after_screening: int


def essential_cnecs(grid: Grid, impact: float = 0.0, injection_mw: Floats | None = None) -> Essential:
    """`impact` drops outages that change a line's loading by less; `injection_mw` bounds each node both ways."""
    lines, outages, count = grid.lines, grid.outages, len(grid.lines.id)
    line, outage = _screen(grid, max(impact, NO_IMPACT))
    ratings = np.array([lines.ratings_mw(False), lines.ratings_mw(True)])
    forward, reverse = ratings[(outage != INTACT).astype(int), :, line].T
    symmetric = np.array_equal(forward, reverse) and not lines.shift_deg.any()

    # The unknowns are voltage angles, in which every row has at most a few entries.
    flow = grid.incidence * (grid.susceptance_mw / np.median(np.abs(grid.susceptance_mw)))[:, None]
    flow, shift_mw = sparse.csr_array(flow), grid.susceptance_mw * np.radians(lines.shift_deg)
    pairs = outages.pairs(line, outage)
    loose = np.minimum(ratings[0].max(axis=0) + 2, UNRATED_MW)
    frame = Ranges(flow, shift_mw - loose, shift_mw + loose)
    if injection_mw is not None:
        offset = shift_mw @ grid.incidence
        matrix = sparse.vstack([flow, grid.incidence.T @ flow], format="csr")
        frame = Ranges(
            matrix, np.append(frame.lower, offset - injection_mw), np.append(frame.upper, offset + injection_mw)
        )
    angle = np.where(np.isin(np.arange(grid.node_count), grid.reference), 0, np.inf)
    polytope = Polytope(
        frame, Ranges(pairs @ flow, pairs @ shift_mw - reverse, pairs @ shift_mw + forward), -angle, angle
    )

    # No flow exceeds its own reach, which settles most pairs without an LP of their own.
    sides = (1.0,) if symmetric else (1.0, -1.0)

    def reach_mw(line: int) -> float:
        by_angle = flow[[line]].toarray()[0]
        return float(max(polytope.maximise(side * by_angle) - side * shift_mw[line] for side in sides))

    reach = [reach_mw(line) for line in range(count)]
    keep = ~(abs(pairs) @ np.array(reach) < np.minimum(forward, reverse) - SLACK_MW)
    for row in np.flatnonzero(~keep).tolist():
        polytope.set_bounds(row, -np.inf, np.inf)
    for row in np.flatnonzero(keep)[::-1]:
        keep[row] = not polytope.drop_if_redundant(row, symmetric)
    return Essential(lines.id[line[keep]], outages.names(outage[keep]), count * (len(outages.id) + 1), len(line))


def _screen(grid: Grid, impact: float) -> tuple[Ints, Ints]:
    """Every rated line in the intact grid, and after each outage that can move it by `impact` of its rating."""
    lines, outages = grid.lines, grid.outages
    rating = np.minimum(lines.capacity_mw, lines.reverse_capacity_mw)
    largest = np.minimum(np.maximum(lines.capacity_mw, lines.reverse_capacity_mw), UNRATED_MW)
    lower_after_outage = np.min(lines.ratings_mw(True), axis=0) < np.max(lines.ratings_mw(False), axis=0)
    rated = np.flatnonzero(np.isfinite(rating))
    line, outage = [rated], [np.full(len(rated), INTACT)]
    for block in outages.blocks(rated):
        moved = outages.by_outage(np.abs(outages.lodf(block)) * largest[outages.member])
        is_out = outages.by_outage(1.0 * ((block[:, None] == outages.member) & (outages.lost_share == 1))) > 0
        stricter = (lower_after_outage & ~np.isnan(lines.emergency_capacity_mw))[block, None]
        row, column = np.nonzero(((moved >= impact * rating[block, None]) | stricter) & ~is_out)
        line.append(block[row])
        outage.append(column)
    order = np.lexsort([np.concatenate(outage), np.concatenate(line)])
    return np.concatenate(line)[order], np.concatenate(outage)[order]

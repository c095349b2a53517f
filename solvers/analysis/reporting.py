"""What is added to a solved window, or left out of it, before it is stored."""

from dataclasses import replace

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, ratio, sum_by, take
from gridmart.solvers.analysis.decomposition import flow_parts
from gridmart.solvers.analysis.polytope import hull_rows
from gridmart.solvers.blocks.limits import Ratings, worst_outages
from gridmart.solvers.system.components import Links
from gridmart.solvers.system.results import Cnecs, IdleCnecs, LinesOut, LinkFigures, Overloads, Result, listed, stack
from gridmart.solvers.system.window import Window

SMALL_DOMAIN_ROWS = 100  # up to this many rows a step, all are stored
OVERLOAD_MW = 1e-3


def for_storage(window: Window, result: Result, base: Result | None) -> Result:
    result = _without_idle_cnecs(window, result)
    if result.cnecs is not None and base is not None and window.settings.fbmc.decompose:
        result = replace(result, flow_parts=flow_parts(window, result, base))
    if (lines := window.system.lines).is_out.any():
        result = replace(result, lines_out=LinesOut(**listed(window.steps, line=lines.id[lines.is_out])))
    if window.settings.reports_n1 and len(window.system.lines.id):
        result = replace(result, n1_overloads=_n1_overloads(window, result))
    return replace(result, link_figures=_link_figures(window)) if window.series.link_efficiency.size else result


def _link_figures(window: Window) -> LinkFigures:
    links, by_step = window.system.links, {name: getattr(window.links, name) for name in Links.BY_STEP}
    differs = window.zeros(len(links.id)) + sum(values != getattr(links, name) for name, values in by_step.items())
    return take(LinkFigures(**listed(window.steps, link=links.id, **by_step)), differs.ravel() > 0)


def _without_idle_cnecs(window: Window, result: Result) -> Result:
    cnecs, ptdfs, hubs = result.cnecs, result.cnec_ptdfs, result.hubs
    if cnecs is None or ptdfs is None or hubs is None:
        return result
    rows = len(cnecs.at) // window.steps
    ptdf_row = (cnecs.ptdf_step - window.series.step[0]) * rows + cnecs.cnec
    keep = np.isfinite(cnecs.ram_mw)
    if window.settings.fbmc.store == "shaping" and rows > SMALL_DOMAIN_ROWS:
        for step in range(window.steps):
            here, at = step * rows + np.flatnonzero(keep[step * rows : (step + 1) * rows]), take(hubs, hubs.at == step)
            keep[here] = hull_rows(ptdfs.ptdfs[ptdf_row[here]], cnecs.ram_mw[here], at) | (cnecs.shadow_price[here] > 0)
    return replace(
        result,
        cnecs=take(cnecs, keep),
        idle_cnecs=_totals(window, take(cnecs, np.isfinite(cnecs.ram_mw) & ~keep)),
        cnec_ptdfs=take(ptdfs, np.unique(ptdf_row[keep])),
    )


def _totals(window: Window, idle: Cnecs) -> IdleCnecs:
    """So that margins are counted over all CNECs and hours, whichever rows are stored."""
    if window.given_domain is None:
        key = idle.cnec
    else:  # its rows are numbered afresh in each step
        names: dict[tuple[str, ...], int] = {}
        rows = zip(idle.line, idle.outage, idle.direction, strict=True)
        key = np.array([names.setdefault(row, len(names)) for row in rows], dtype=np.intp)
    _, first, cnec = np.unique(key, return_index=True, return_inverse=True)
    hours, trade_mw = window.series.weight_h[idle.at], idle.ram_mw + np.nan_to_num(idle.fuaf_mw)

    def total(values: Floats) -> Floats:
        return sum_by(values[None], cnec, len(first)).ravel()

    def mean_and_least_share(margin_mw: Floats) -> tuple[Floats, Floats]:
        share, least = ratio(margin_mw, idle.fmax_mw, np.nan), np.full(len(first), np.nan)
        np.fmin.at(least, cnec, share)
        return ratio(total(hours * np.nan_to_num(share)), total(hours * ~np.isnan(share)), np.nan), least

    meeting_70 = np.where(np.isnan(idle.fmax_mw), np.nan, trade_mw >= 0.7 * idle.fmax_mw - 1e-6)
    return IdleCnecs(
        np.zeros(len(first), dtype=np.intp),
        idle.line[first],
        idle.outage[first],
        idle.direction[first],
        total(hours),
        total(hours * meeting_70),
        *mean_and_least_share(idle.ram_mw),
        *mean_and_least_share(trade_mw),
    )


def _n1_overloads(window: Window, result: Result) -> Overloads | None:
    """For each line that some outage takes beyond its full emergency rating, the worst outage."""
    assert result.line_flows is not None
    grid = window.system.grid
    ratings, tables = Ratings(grid, window.series.line_rating), []
    for step, flow in enumerate(result.line_flows.flow_mw):
        forward, reverse = ratings.at(step)[1]
        for line, outage, after in worst_outages(grid, flow, forward + OVERLOAD_MW, reverse + OVERLOAD_MW):
            limit = np.where(after > 0, forward[line], reverse[line])
            tables.append(
                Overloads(np.full(len(line), step), grid.lines.id[line], grid.outages.id[outage], after, limit)
            )
    return stack(*tables)

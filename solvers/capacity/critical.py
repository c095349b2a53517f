"""Which lines and outages are critical, and the margins that a base case keeps (Schönheit et al. 2020, 3.1 and 4.2)."""

import numpy as np

from gridmart.solvers.algebra.arrays import Bools, Floats, Ints, among, positions
from gridmart.solvers.capacity.hubs import HubSet, region_hubs
from gridmart.solvers.capacity.shift_keys import Schedules, shift_keys
from gridmart.solvers.system.linked import LinkedGrid
from gridmart.solvers.system.outages import INTACT
from gridmart.solvers.system.results import Result
from gridmart.solvers.system.window import Window

CONGESTED = 0.999  # loading from which a line counts as congested in the base case


def _candidates(window: Window, hubs: HubSet) -> Bools:
    lines = window.system.lines
    rated = np.isfinite(np.minimum(lines.capacity_mw, lines.reverse_capacity_mw))
    watched = hubs.inside & ~among(window.system.zones, window.settings.fbmc.hub_zones)[window.system.nodes.zone]
    return np.asarray(watched[lines.from_node] & watched[lines.to_node] & rated & ~lines.is_out)


def congested_lines(window: Window, hubs: HubSet, base: Result) -> Bools:
    """(steps, lines)."""
    assert base.line_flows is not None
    lines, flow = window.system.lines, base.line_flows.flow_mw
    limit = np.where(flow > 0, lines.capacity_mw, lines.reverse_capacity_mw) * (1 - base_case_margins(window))
    congested = np.abs(flow) >= CONGESTED * limit * window.series.line_rating
    if (binding := base.binding_limits) is not None:  # under N-1, a line binds well below its rating
        congested[binding.at, positions(binding.line, lines.id, "lines")] = True
    return np.asarray(_candidates(window, hubs) & congested)


def critical_lines(window: Window, hubs: HubSet, base: Schedules | None) -> tuple[Bools, tuple[str, ...]]:
    """(1 or steps, lines): those that are listed, cross a border, or carry enough of some trade."""
    system, fbmc, lines = window.system, window.settings.fbmc, window.system.lines
    if isinstance(fbmc.cnes, list):
        return (among(lines.id, fbmc.cnes) & ~lines.is_out)[None], ()
    crossing = system.nodes.zone[lines.from_node] != system.nodes.zone[lines.to_node]
    if fbmc.cnes == "cross_border":
        return (_candidates(window, hubs) & crossing)[None], ()
    if fbmc.cnes == "published":
        notes = () if lines.published.any() else ("No line is marked as `published`, so only borders are watched.",)
        return (_candidates(window, hubs) & (crossing | lines.published))[None], notes
    linked, keys = (
        LinkedGrid(system, ~hubs.areas.decided),
        shift_keys(window, fbmc.cne_gsk, base, hubs.areas, hubs.area),
    )
    by_zone, by_link = keys.zonal_ptdf(linked, hubs.area), hubs.converter_ptdf(linked)
    ptdf = np.concatenate([by_zone, np.broadcast_to(by_link, (len(by_zone), *by_link.shape))], axis=2)
    hub_group = hubs.areas.group[np.append(hubs.area, hubs.areas.of_node[hubs.node])]
    reaches = hub_group == linked.group[lines.from_node][:, None]
    spread = np.where(reaches, ptdf, -np.inf).max(axis=2) - np.where(reaches, ptdf, np.inf).min(axis=2)
    return _candidates(window, hubs) & (crossing | (spread >= fbmc.cne_threshold - 1e-12)), keys.notes


def base_case_margins(window: Window) -> Floats:
    """By line. The CNEs here must be the same in every step, and known before the base case."""
    settings, fbmc = window.settings, window.settings.fbmc
    margins = np.full(len(window.system.lines.id), settings.grid.margin, dtype=float)
    if not settings.has_base_case_margins:
        return margins
    if fbmc.base_case_margin is not None:
        margins[:] = fbmc.base_case_margin
    if fbmc.base_case_cne_margin is not None:
        margins[critical_lines(window, region_hubs(window), None)[0][0]] = fbmc.base_case_cne_margin
    return margins


def with_outages(window: Window, critical: Ints) -> tuple[Ints, Ints]:
    """Each critical line in the intact grid, and after each of its outages."""
    fbmc = window.settings.fbmc
    line, outage = critical, np.full(len(critical), INTACT)
    if fbmc.outages == "none" or not len(critical) or not len(window.system.grid.outages.id):
        return line, outage
    outages = window.system.grid.outages
    lodf = np.vstack([outages.lodf(block) for block in outages.blocks(critical)])
    survives = outages.by_outage(1.0 * ((critical[:, None] == outages.member) & (outages.lost_share == 1))) == 0
    if fbmc.outages == "threshold":
        chosen = outages.by_outage(np.abs(lodf)) >= fbmc.outage_threshold - 1e-12
    else:
        signed = (outages.by_outage(lodf) * survives).round(9)
        worst = np.append(signed.argmax(axis=1)[signed.max(axis=1) > 0], signed.argmin(axis=1)[signed.min(axis=1) < 0])
        chosen = np.isin(np.arange(len(outages.id)), worst)
    row, column = np.nonzero(chosen & survives)
    line, outage = np.append(line, critical[row]), np.append(outage, column)
    order = np.lexsort([outage, line])
    return line[order], outage[order]

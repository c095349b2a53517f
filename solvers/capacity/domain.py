"""The flow-based domain: hubs, critical elements, PTDFs and margins (Schönheit et al. 2020, 3.1)."""

from dataclasses import dataclass, replace

import numpy as np

from gridmart.solvers.algebra.arrays import Bools, Floats, Ids, Ints, among, at_step, ids, positions, sum_by
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.capacity.shift_keys import shift_keys
from gridmart.solvers.system.areas import Areas, price_areas, region
from gridmart.solvers.system.components import System
from gridmart.solvers.system.linked import LinkedGrid
from gridmart.solvers.system.outages import INTACT
from gridmart.solvers.system.results import Result
from gridmart.solvers.system.window import Window

CONGESTED = 0.999  # loading from which a line counts as congested in the base case


@dataclass(frozen=True)
class HubSet:
    """The region's price areas, followed by a virtual hub for each end in it of a link that the market decides."""

    areas: Areas  # of all zones
    id: Ids
    area: Ints
    link: Ints  # the next three: by virtual hub
    node: Ints
    at_to_node: Bools
    island: Ints  # by hub: those of one group of islands sum to zero

    @property
    def inside(self) -> Bools:
        """By node."""
        return np.isin(self.areas.of_node, self.area)

    def converted(self, link_flow: Expr, link_loss: Expr) -> Expr:
        """By virtual hub: what its converter injects."""
        received, sent = (link_flow - link_loss)[self.link], link_flow[self.link]
        return received * (1.0 * self.at_to_node) - sent * (1.0 - self.at_to_node)


@dataclass(frozen=True)
class Domain:
    """Rows `ptdf . position <= ram`. First axes are the steps, or of length 1 if all are alike."""

    hubs: HubSet
    line: Ids  # (1 or steps, rows)
    outage: Ids
    direction: Floats  # 1 or -1; flows and PTDFs below are already signed
    zone_ptdf: Floats  # (1 or steps, rows, zones)
    link_ptdf: Floats  # (1 or steps, rows, virtual hubs)
    ram_mw: Floats  # (steps, rows); infinite where a row does not apply
    fmax_mw: Floats
    frm_mw: Floats
    fav_mw: Floats
    fref_mw: Floats
    f0_mw: Floats
    amr_mw: Floats
    notes: tuple[str, ...]

    @property
    def varies(self) -> bool:
        return len(self.zone_ptdf) > 1

    def ptdf(self, step: int, rows: Ints | slice = slice(None)) -> Floats:
        return np.hstack([at_step(self.zone_ptdf, step)[rows], at_step(self.link_ptdf, step)[rows]])

    def flows(self, step: int, position_mw: Floats) -> Floats:
        zones = len(self.hubs.area)
        return np.asarray(
            at_step(self.zone_ptdf, step) @ position_mw[:zones] + at_step(self.link_ptdf, step) @ position_mw[zones:]
        )


def computed_domain(window: Window, base: Result) -> Domain:
    system, fbmc = window.system, window.settings.fbmc
    assert base.line_flows is not None
    hubs = _hubs(window)
    linked = LinkedGrid(system, ~hubs.areas.decided)
    keys = shift_keys(system, fbmc.gsk, base, hubs.areas, hubs.area)
    converter_ptdf = linked.sensitivities(1.0 * (hubs.node[:, None] == np.arange(len(system.nodes.id))))[0].T
    critical, notes = _critical_lines(window, base, hubs, linked, converter_ptdf)
    line, outage = _with_outages(window, np.flatnonzero(critical.any(axis=0)))
    pairs = system.grid.outages.pairs(line, outage) if fbmc.outages != "none" else np.eye(critical.shape[1])[line]
    outage_id = system.grid.outages.names(outage) if fbmc.outages != "none" else np.full(len(line), None)

    zone_ptdf = np.array([pairs @ by_line for by_line in keys.zonal_ptdf(linked, hubs.area)])
    link_ptdf = (pairs @ converter_ptdf)[None]
    position, zones = _base_positions(system, base, hubs), len(hubs.area)
    fref = (pairs @ base.line_flows.flow_mw.T).T
    f0 = fref - (zone_ptdf @ position[:, :zones, None])[:, :, 0] - position[:, zones:] @ link_ptdf[0].T

    def both_ways(values: Floats) -> Floats:
        return np.concatenate([values, -values], axis=1)

    lines, twice = system.lines, np.tile(line, 2)
    rating = np.append(lines.capacity_mw[line], lines.reverse_capacity_mw[line])
    fmax = np.nan_to_num(rating, posinf=0) * window.series.line_rating[:, twice]
    frm, fav = fbmc.frm * fmax, fbmc.fav * fmax + lines.fav_mw[twice]
    remaining = fmax - frm - fav - both_ways(f0)
    ram = np.fmax(remaining, _min_ram(window)[twice] * fmax)
    return Domain(
        hubs=hubs,
        line=lines.id[twice][None],
        outage=np.tile(outage_id, 2)[None],
        direction=both_ways(np.ones((1, len(line)))),
        zone_ptdf=both_ways(zone_ptdf),
        link_ptdf=both_ways(link_ptdf),
        ram_mw=np.where(critical[:, twice] & np.isfinite(rating), ram, np.inf),
        fmax_mw=fmax,
        frm_mw=frm,
        fav_mw=fav,
        fref_mw=both_ways(fref),
        f0_mw=both_ways(f0),
        amr_mw=ram - remaining,
        notes=keys.notes + notes,
    )


def given_domain(window: Window) -> Domain:
    given, known, hubs = window.given_domain, window.system.given_hubs, _hubs(window)
    assert given is not None
    to_zone = known.zone[:, None] == hubs.areas.zone[hubs.area]
    to_link = (known.link[:, None] == hubs.link) & (known.at_to_node[:, None] == hubs.at_to_node)
    idle = known.id[~to_zone.any(axis=1) & ~to_link.any(axis=1)]
    note = (
        "These hubs of the given domain are no zone of the region and no link's end,"
        f" and stay at zero: {', '.join(idle)}."
    )
    names = hubs.id.copy()
    given_hub, virtual_hub = np.nonzero(to_link)
    names[len(hubs.area) + virtual_hub] = known.id[given_hub]
    unknown = np.full(given.ram_mw.shape, np.nan)
    return Domain(
        hubs=replace(hubs, id=names),
        line=given.line,
        outage=given.outage,
        direction=given.direction,
        zone_ptdf=given.ptdf @ to_zone,
        link_ptdf=given.ptdf @ to_link,
        ram_mw=given.ram_mw,
        fmax_mw=given.fmax_mw,
        frm_mw=given.frm_mw,
        fav_mw=unknown,
        fref_mw=given.fref_mw,
        f0_mw=unknown,
        amr_mw=given.amr_mw,
        notes=(note,) if len(idle) else (),
    )


def _hubs(window: Window) -> HubSet:
    system, links = window.system, window.system.links
    areas, inside = price_areas(system, window.settings, "fbmc"), region(system, window.settings)
    area, ends = np.flatnonzero(inside[areas.zone]), np.column_stack([links.from_node, links.to_node])
    link, at_to_node = np.nonzero(inside[system.nodes.zone[ends]] & areas.decided[:, None])
    node = ends[link, at_to_node]
    names = [f"{name} ({end})" for name, end in zip(links.id[link], system.nodes.id[node], strict=True)]
    island = np.unique(areas.group[np.append(area, areas.of_node[node])], return_inverse=True)[1]
    return HubSet(areas, ids([*areas.id[area], *names]), area, link, node, at_to_node == 1, island)


def _base_positions(system: System, base: Result, hubs: HubSet) -> Floats:
    """(steps, hubs). A zone's position leaves out its AC trade with zones outside the region."""
    assert base.line_flows is not None and base.link_flows is not None
    area, count, lines, links = hubs.areas.of_node, len(hubs.areas.id), system.lines, base.link_flows
    inner = base.line_flows.flow_mw * (hubs.inside[lines.from_node] & hubs.inside[lines.to_node])
    over_lines = sum_by(inner, area[lines.from_node], count) - sum_by(inner, area[lines.to_node], count)
    virtual = np.where(hubs.at_to_node, (links.flow_mw - links.loss_mw)[:, hubs.link], -links.flow_mw[:, hubs.link])
    zonal = over_lines - sum_by(virtual, area[hubs.node], count)
    return np.hstack([zonal[:, hubs.area], virtual])


def _critical_lines(
    window: Window, base: Result, hubs: HubSet, linked: LinkedGrid, converter_ptdf: Floats
) -> tuple[Bools, tuple[str, ...]]:
    """(1 or steps, lines)."""
    system, fbmc, lines = window.system, window.settings.fbmc, window.system.lines
    assert base.line_flows is not None
    if isinstance(fbmc.cnes, list):
        return among(lines.id, fbmc.cnes)[None], ()
    start, end = system.nodes.zone[lines.from_node], system.nodes.zone[lines.to_node]
    rated = np.isfinite(np.minimum(lines.capacity_mw, lines.reverse_capacity_mw))
    candidate = hubs.inside[lines.from_node] & hubs.inside[lines.to_node] & rated
    if fbmc.cnes == "cross_border":
        return (candidate & (start != end))[None], ()
    if fbmc.cnes == "congested":
        flow = base.line_flows.flow_mw
        limit = np.where(flow > 0, lines.capacity_mw, lines.reverse_capacity_mw) * (1 - window.settings.grid.margin)
        congested = np.abs(flow) >= CONGESTED * limit * window.series.line_rating
        if (binding := base.binding_limits) is not None:  # under N-1, a line binds well below its rating
            congested[binding.at, positions(binding.line, lines.id, "lines")] = True
        return candidate & congested, ()
    keys = shift_keys(system, fbmc.cne_gsk, base, hubs.areas, hubs.area)
    by_zone = keys.zonal_ptdf(linked, hubs.area)
    ptdf = np.concatenate([by_zone, np.broadcast_to(converter_ptdf, (len(by_zone), *converter_ptdf.shape))], axis=2)
    hub_group = hubs.areas.group[np.append(hubs.area, hubs.areas.of_node[hubs.node])]
    reaches = hub_group == linked.group[lines.from_node][:, None]
    spread = np.where(reaches, ptdf, -np.inf).max(axis=2) - np.where(reaches, ptdf, np.inf).min(axis=2)
    return candidate & ((start != end) | (spread >= fbmc.cne_threshold - 1e-12)), keys.notes


def _with_outages(window: Window, critical: Ints) -> tuple[Ints, Ints]:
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


def _min_ram(window: Window) -> Floats:
    """By line; NaN for no floor."""
    system, fbmc = window.system, window.settings.fbmc
    default = np.nan if fbmc.min_ram == "none" else fbmc.min_ram
    by_node = np.array([fbmc.min_ram_zones.get(zone, default) for zone in system.zones])[system.nodes.zone]
    floor = np.minimum(by_node[system.lines.from_node], by_node[system.lines.to_node])
    floor[positions(fbmc.min_ram_lines, system.lines.id, "fbmc.min_ram_lines")] = list(fbmc.min_ram_lines.values())
    return np.asarray(floor)

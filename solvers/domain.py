"""The flow-based domain: hubs, critical elements, PTDFs and margins (Schönheit et al. 2020, 3.1)."""

from dataclasses import dataclass

import numpy as np

from solvers.arrays import Bools, Floats, Ids, Ints, among, at_step, ids, positions, sum_by
from solvers.outages import INTACT
from solvers.results import Result
from solvers.shift_keys import main_islands, shift_keys
from solvers.system import System
from solvers.window import Window

CONGESTED = 0.999  # loading from which a line counts as congested in the base case


@dataclass(frozen=True)
class HubSet:
    """The region's zones, followed by one virtual hub for each link end in it."""

    id: Ids
    zone: Ints
    link: Ints  # the next three: by virtual hub
    node: Ints
    at_to_node: Bools
    island: Ints  # by hub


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
    island_total_mw: Floats  # (steps, islands): what the positions on each island sum to
    notes: tuple[str, ...]

    @property
    def varies(self) -> bool:
        return len(self.zone_ptdf) > 1

    def ptdf(self, step: int, rows: Ints | slice = slice(None)) -> Floats:
        return np.hstack([at_step(self.zone_ptdf, step)[rows], at_step(self.link_ptdf, step)[rows]])

    def flows(self, step: int, position_mw: Floats) -> Floats:
        zones = len(self.hubs.zone)
        return np.asarray(
            at_step(self.zone_ptdf, step) @ position_mw[:zones] + at_step(self.link_ptdf, step) @ position_mw[zones:]
        )


def region(system: System, chosen: list[str] | None, given: bool = False) -> Bools:
    """By zone. Unless zones are chosen, a given domain covers those that it has a hub for."""
    inside = among(system.zones, chosen)
    return inside & np.isin(np.arange(len(inside)), system.given_hubs.zone) if given and chosen is None else inside


def computed_domain(window: Window, base: Result) -> Domain:
    system, fbmc = window.system, window.settings.fbmc
    assert base.line_flows is not None
    inside = region(system, fbmc.region)
    hubs = _hubs(system, inside, np.ones(len(system.links.id), dtype=bool))
    keys = shift_keys(system, fbmc.gsk, base, hubs.zone)
    critical, notes = _critical_lines(window, base, hubs, inside)
    line, outage = _with_outages(window, np.flatnonzero(critical.any(axis=0)))
    pairs = system.grid.outages.pairs(line, outage) if fbmc.outages != "none" else np.eye(critical.shape[1])[line]
    outage_id = system.grid.outages.names(outage) if fbmc.outages != "none" else np.full(len(line), None)

    zone_ptdf = np.array([pairs @ by_line for by_line in keys.zonal_ptdf(system, hubs.zone)])
    at_hub = (hubs.node[:, None] == np.arange(len(system.nodes.id))).astype(float)
    link_ptdf = (pairs @ system.grid.sensitivities(at_hub).T)[None]
    position = _base_positions(system, base, hubs, inside)
    zones = len(hubs.zone)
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
        island_total_mw=_island_totals(position, hubs.island),
        notes=keys.notes + notes,
    )


def given_domain(window: Window) -> Domain:
    system, given, known = window.system, window.given_domain, window.system.given_hubs
    assert given is not None
    inside = region(system, window.settings.fbmc.region, given=True)
    hubs = _hubs(system, inside, np.isin(np.arange(len(system.links.id)), known.link))
    to_zone = known.zone[:, None] == hubs.zone
    to_link = (known.link[:, None] == hubs.link) & (known.at_to_node[:, None] == hubs.at_to_node)
    idle = known.id[~to_zone.any(axis=1) & ~to_link.any(axis=1)]
    note = (
        "These hubs of the given domain are no zone of the region and no link's end,"
        f" and stay at zero: {', '.join(idle)}."
    )
    names = ids(
        [
            *system.zones[hubs.zone],
            *(
                next(iter(known.id[match]), own)
                for match, own in zip(to_link.T, hubs.id[len(hubs.zone) :], strict=True)
            ),
        ]
    )
    unknown = np.full(given.ram_mw.shape, np.nan)
    return Domain(
        hubs=HubSet(names, hubs.zone, hubs.link, hubs.node, hubs.at_to_node, np.zeros_like(hubs.island)),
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
        island_total_mw=window.zeros(1),
        notes=(note,) if len(idle) else (),
    )


def _hubs(system: System, inside: Bools, usable_links: Bools) -> HubSet:
    links, zones = system.links, np.flatnonzero(inside)
    ends = np.column_stack([links.from_node, links.to_node])
    link, at_to_node = np.nonzero(inside[system.nodes.zone[ends]] & usable_links[:, None])
    node = ends[link, at_to_node]
    names = [f"{name} ({end})" for name, end in zip(links.id[link], system.nodes.id[node], strict=True)]
    island = np.unique(np.append(main_islands(system)[zones], system.grid.island[node]), return_inverse=True)[1]
    return HubSet(ids([*system.zones[zones], *names]), zones, link, node, at_to_node == 1, island)


def _base_positions(system: System, base: Result, hubs: HubSet, inside: Bools) -> Floats:
    """(steps, hubs). A zone's position leaves out its AC trade with zones outside the region."""
    assert base.line_flows is not None and base.link_flows is not None
    zone, lines, links = system.nodes.zone, system.lines, base.link_flows
    start, end = zone[lines.from_node], zone[lines.to_node]
    inner = base.line_flows.flow_mw * (inside[start] & inside[end])
    virtual = np.where(hubs.at_to_node, (links.flow_mw - links.loss_mw)[:, hubs.link], -links.flow_mw[:, hubs.link])
    count = len(inside)
    zonal = sum_by(inner, start, count) - sum_by(inner, end, count) - sum_by(virtual, zone[hubs.node], count)
    return np.hstack([zonal[:, hubs.zone], virtual])


def _island_totals(position_mw: Floats, island: Ints) -> Floats:
    """Zero, unless a zone reaches beyond its main island: that part keeps its base-case balance."""
    totals = sum_by(position_mw, island, island.max() + 1)
    totals[np.abs(totals) < 1e-6] = 0
    totals[:, 0] -= totals.sum(axis=1)
    return totals


def _critical_lines(window: Window, base: Result, hubs: HubSet, inside: Bools) -> tuple[Bools, tuple[str, ...]]:
    """(1 or steps, lines)."""
    system, fbmc, lines = window.system, window.settings.fbmc, window.system.lines
    assert base.line_flows is not None
    if isinstance(fbmc.cnes, list):
        return among(lines.id, fbmc.cnes)[None], ()
    start, end = system.nodes.zone[lines.from_node], system.nodes.zone[lines.to_node]
    candidate = inside[start] & inside[end] & np.isfinite(np.minimum(lines.capacity_mw, lines.reverse_capacity_mw))
    if fbmc.cnes == "cross_border":
        return (candidate & (start != end))[None], ()
    if fbmc.cnes == "congested":
        flow = base.line_flows.flow_mw
        limit = np.where(flow > 0, lines.capacity_mw, lines.reverse_capacity_mw) * (1 - window.settings.grid.margin)
        congested = np.abs(flow) >= CONGESTED * limit * window.series.line_rating
        if (binding := base.binding_limits) is not None:  # under N-1, a line binds well below its rating
            congested[binding.at, positions(binding.line, lines.id, "lines")] = True
        return candidate & congested, ()
    keys = shift_keys(system, fbmc.cne_gsk, base, hubs.zone)
    ptdf = keys.zonal_ptdf(system, hubs.zone)
    reaches = main_islands(system)[hubs.zone] == system.grid.island[lines.from_node][:, None]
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

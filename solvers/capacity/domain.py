"""The flow-based domain: its PTDFs and margins (Schönheit et al. 2020, 3.1)."""

from dataclasses import dataclass, replace

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, Ids, Ints, at_step, positions, sum_by
from gridmart.solvers.capacity.critical import congested_lines, critical_lines, with_outages
from gridmart.solvers.capacity.hubs import HubSet, region_hubs
from gridmart.solvers.capacity.shift_keys import Schedules, shift_keys
from gridmart.solvers.system.components import System
from gridmart.solvers.system.linked import LinkedGrid
from gridmart.solvers.system.results import Result
from gridmart.solvers.system.window import Window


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
    fuaf_mw: Floats  # the flow of trade outside the region
    floor_mw: Floats  # under the RAM; NaN for none
    notes: tuple[str, ...]
    position_limits: int = 0  # so many of the last rows limit a net position, long-term allocations included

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
    hubs = region_hubs(window)
    linked = LinkedGrid(system, ~hubs.areas.decided)
    keys = shift_keys(window, fbmc.gsk, Schedules.of(base), hubs.areas, hubs.area)
    converter_ptdf = hubs.converter_ptdf(linked)
    if fbmc.cnes == "congested":
        critical, notes = congested_lines(window, hubs, base), tuple[str, ...]()
    else:
        critical, notes = critical_lines(window, hubs, Schedules.of(base))
    line, outage = with_outages(window, np.flatnonzero(critical.any(axis=0)))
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
    frm, fav = fbmc.frm * fmax, fbmc.fav * fmax + np.append(lines.fav_mw[line], lines.reverse_fav_mw[line])
    remaining = fmax - frm - fav - both_ways(f0)
    outside_mw = keys.weight * _outside_exports_mw(system, base, hubs)[:, hubs.areas.of_node]
    fuaf = both_ways((pairs @ linked.sensitivities(outside_mw)[0].T).T)
    floor = _min_ram(window)[twice] * fmax
    if fbmc.min_ram_counts_outside:
        floor = np.maximum(floor - fuaf, np.minimum(floor, fbmc.min_ram_inside * fmax))
    ram = np.fmax(remaining, floor)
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
        fuaf_mw=fuaf,
        floor_mw=floor,
        notes=keys.notes + notes,
    )


def given_domain(window: Window) -> Domain:
    given, known, hubs = window.given_domain, window.system.given_hubs, region_hubs(window)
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
        fuaf_mw=given.fuaf_mw,
        floor_mw=unknown,
        notes=(note,) if len(idle) else (),
    )


def _base_positions(system: System, base: Result, hubs: HubSet) -> Floats:
    """(steps, hubs). A zone's position leaves out its AC trade with zones outside the region."""
    assert base.line_flows is not None and base.link_flows is not None
    area, count, lines, links = hubs.areas.of_node, len(hubs.areas.id), system.lines, base.link_flows
    inner = base.line_flows.flow_mw * (hubs.inside[lines.from_node] & hubs.inside[lines.to_node])
    over_lines = sum_by(inner, area[lines.from_node], count) - sum_by(inner, area[lines.to_node], count)
    virtual = np.where(hubs.at_to_node, (links.flow_mw - links.loss_mw)[:, hubs.link], -links.flow_mw[:, hubs.link])
    zonal = over_lines - sum_by(virtual, area[hubs.node], count)
    return np.hstack([zonal[:, hubs.area], virtual])


def _outside_exports_mw(system: System, base: Result, hubs: HubSet) -> Floats:
    """(steps, price areas): the base case's exports that no hub stands for, to or among zones outside the region."""
    assert base.line_flows is not None and base.link_flows is not None
    area, count, lines, links = hubs.areas.of_node, len(hubs.areas.id), system.lines, system.links
    start, end = np.append(lines.from_node, links.from_node), np.append(lines.to_node, links.to_node)
    flow_mw = np.hstack([base.line_flows.flow_mw, base.link_flows.flow_mw * ~hubs.areas.decided])
    flow_mw *= ~(hubs.inside[start] & hubs.inside[end])
    return sum_by(flow_mw, area[start], count) - sum_by(flow_mw, area[end], count)


def _min_ram(window: Window) -> Floats:
    """By line; NaN for no floor."""
    system, fbmc = window.system, window.settings.fbmc
    default = np.nan if fbmc.min_ram == "none" else fbmc.min_ram
    by_node = np.array([fbmc.min_ram_zones.get(zone, default) for zone in system.zones])[system.nodes.zone]
    floor = np.minimum(by_node[system.lines.from_node], by_node[system.lines.to_node])
    floor[positions(fbmc.min_ram_lines, system.lines.id, "fbmc.min_ram_lines")] = list(fbmc.min_ram_lines.values())
    return np.asarray(floor)

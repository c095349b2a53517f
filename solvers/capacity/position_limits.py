"""Limits on the net position of a zone, or of several together. As operators publish them, they are rows of the domain.

The NTCs of `fbmc.hub_zones` become such limits too. Trade can be routed over their borders exactly if every connected
set of them exports and imports no more than the borders around that set allow (Gale's theorem).
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from gridmart.solvers.algebra.arrays import Bools, Floats, among, ids
from gridmart.solvers.blocks.trade import Ntcs
from gridmart.solvers.capacity.domain import Domain
from gridmart.solvers.capacity.hubs import HubSet
from gridmart.solvers.system.areas import hub_borders, region
from gridmart.solvers.system.components import System
from gridmart.solvers.system.window import Window

PREFIX = "net position of "  # such a row has this and its zones in place of a line
EXPORT, IMPORT = 1.0, -1.0


class _Limit(NamedTuple):
    zones: Bools
    direction: float
    mw: Floats  # by step; infinite for none


def regional_weights(system: System, hubs: HubSet) -> Floats:
    """(zones, hubs): each zone's position without what its links carry to and from zones outside the region."""
    links = system.links
    far_node = np.where(hubs.at_to_node, links.from_node[hubs.link], links.to_node[hubs.link])
    zone = np.append(hubs.areas.zone[hubs.area], np.where(hubs.inside[far_node], -1, system.nodes.zone[hubs.node]))
    return np.asarray(1.0 * (zone == np.arange(len(system.zones))[:, None]))


def with_position_limits(window: Window, domain: Domain, ntcs: Ntcs) -> Domain:
    system = window.system
    lowest: dict[tuple[str, float], _Limit] = {}
    for limit in (*_stated_limits(window), *_border_limits(window, ntcs.capacity_mw)):
        key = PREFIX + " + ".join(sorted(system.zones[limit.zones])), limit.direction
        lowest[key] = limit._replace(mw=np.minimum(limit.mw, lowest.get(key, limit).mw))
    if not lowest:
        return domain
    zones, direction, limit_mw = (np.array(each) for each in zip(*lowest.values(), strict=True))
    ptdf = direction[:, None] * (zones @ regional_weights(system, domain.hubs))
    added = {
        "line": ids(name for name, _ in lowest)[None],
        "outage": np.full((1, len(lowest)), None),
        "direction": direction[None],
        "zone_ptdf": ptdf[None, :, : len(domain.hubs.area)],
        "link_ptdf": ptdf[None, :, len(domain.hubs.area) :],
        "fmax_mw": np.nan_to_num(limit_mw.T, posinf=0),
        **dict.fromkeys(("ram_mw", "floor_mw"), limit_mw.T),
        **dict.fromkeys(("frm_mw", "fav_mw", "fref_mw", "f0_mw", "amr_mw", "fuaf_mw"), np.zeros((1, len(lowest)))),
    }
    joined: dict[str, Any] = {}
    for name, rows in added.items():
        own = getattr(domain, name)
        joined[name] = np.concatenate([own, np.broadcast_to(rows, (len(own), *rows.shape[1:]))], axis=1)
    return replace(domain, **joined, position_limits=len(lowest))


def _stated_limits(window: Window) -> Iterator[_Limit]:
    """Those of the study and of the data. The parts of a split zone keep to its limit together."""
    system, fbmc, series = window.system, window.settings.fbmc, window.series
    inside, origin = region(system, window.settings), system.zone_origin
    for direction, by_key, by_step in (
        (EXPORT, fbmc.export_limits_mw, series.export_limit_mw),
        (IMPORT, fbmc.import_limits_mw, series.import_limit_mw),
    ):
        for zone, limit_mw in sorted(by_key.items()):
            named = system.zones == zone if zone in system.zones else inside & (origin == zone)
            yield _Limit(named, direction, np.full(window.steps, float(limit_mw)))
        for part in np.flatnonzero(inside & np.isfinite(by_step).any(axis=0)):
            yield _Limit(inside & (origin == origin[part]), direction, np.fmin(by_step[:, part], np.inf))


def _border_limits(window: Window, ntc_mw: Floats) -> Iterator[_Limit]:
    system, joint = window.system, window.system.joint_limits
    borders = hub_borders(system, window.settings)
    traded = borders & ntc_mw.any(axis=0)
    is_hub = among(system.zones, window.settings.fbmc.hub_zones)
    for zones in _connected_sets(is_hub, traded | traded.T):
        for direction, start, end in ((EXPORT, zones, ~zones), (IMPORT, ~zones, zones)):
            cut = borders & start[:, None] & end
            is_member = cut[joint.from_zone, joint.to_zone]
            cut[joint.from_zone, joint.to_zone] = False
            limit_mw = ntc_mw[:, cut].sum(axis=1)
            for shared in np.unique(joint.limit[is_member]):
                own = joint.limit == shared
                apart_mw = ntc_mw[:, joint.from_zone[own], joint.to_zone[own]].sum(axis=1)
                limit_mw += np.minimum(apart_mw, window.series.joint_ntc_mw[:, shared])
            yield _Limit(zones, direction, limit_mw)


def _connected_sets(chosen: Bools, neighbours: Bools) -> Iterator[Bools]:
    """Of the chosen zones, the smallest first."""
    sets = {frozenset([zone]) for zone in np.flatnonzero(chosen).tolist()}
    while sets:
        yield from (np.isin(np.arange(len(chosen)), members) for members in sorted(map(sorted, sets)))
        sets = {
            members | {zone}
            for members in sets
            for zone in np.flatnonzero(chosen & neighbours[list(members)].any(axis=0)).tolist()
            if zone not in members
        }

"""Limits on a zone's net position within the region. As operators publish them, they are rows of the domain."""

from dataclasses import replace
from typing import Any

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, ids
from gridmart.solvers.capacity.domain import Domain
from gridmart.solvers.capacity.hubs import HubSet
from gridmart.solvers.system.components import System
from gridmart.solvers.system.window import Window

PREFIX = "net position of "  # such a row has this and the zone in place of a line


def regional_weights(system: System, hubs: HubSet) -> Floats:
    """(zones, hubs): each zone's position without what its links carry to and from zones outside the region."""
    links = system.links
    far_node = np.where(hubs.at_to_node, links.from_node[hubs.link], links.to_node[hubs.link])
    zone = np.append(hubs.areas.zone[hubs.area], np.where(hubs.inside[far_node], -1, system.nodes.zone[hubs.node]))
    return np.asarray(1.0 * (zone == np.arange(len(system.zones))[:, None]))


def with_position_limits(window: Window, domain: Domain) -> Domain:
    fbmc, zones = window.settings.fbmc, list(window.system.zones)
    limits = [(zone, 1.0, mw) for zone, mw in sorted(fbmc.export_limits_mw.items())]
    limits += [(zone, -1.0, mw) for zone, mw in sorted(fbmc.import_limits_mw.items())]
    if not limits:
        return domain
    zone, direction, limit_mw = (np.array(each) for each in zip(*limits, strict=True))
    ptdf = direction[:, None] * regional_weights(window.system, domain.hubs)[[zones.index(name) for name in zone]]
    added = {
        "line": ids(PREFIX + name for name in zone),
        "outage": np.full(len(zone), None),
        "direction": direction,
        "zone_ptdf": ptdf[:, : len(domain.hubs.area)],
        "link_ptdf": ptdf[:, len(domain.hubs.area) :],
        **dict.fromkeys(("ram_mw", "fmax_mw", "floor_mw"), limit_mw),
        **dict.fromkeys(("frm_mw", "fav_mw", "fref_mw", "f0_mw", "amr_mw", "fuaf_mw"), 0 * limit_mw),
    }
    joined: dict[str, Any] = {}
    for name, rows in added.items():
        own = getattr(domain, name)
        joined[name] = np.concatenate([own, np.broadcast_to(rows, (len(own), *rows.shape))], axis=1)
    return replace(domain, **joined)

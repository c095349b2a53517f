"""Which nodes clear at one price, and between which of them a market can move power.

A market leaves the flows on AC lines and on some links open. Those join the nodes into groups, within which any
schedule can be balanced. A zone that lies in several groups clears apart in each, or an island would be left with power
that cannot leave it.
"""

from dataclasses import dataclass, replace

import numpy as np

from gridmart.errors import some
from gridmart.solvers.algebra.arrays import Bools, Ids, Ints, among, ids, take
from gridmart.solvers.system.components import System
from gridmart.solvers.system.grid import Grid
from gridmart.solvers.system.load_flow import components
from gridmart.solvers.system.settings import Settings

ZONAL_MARKETS = ("uniform", "ntc", "fbmc", "hybrid")


@dataclass(frozen=True)
class Areas:
    """A partition of the nodes into areas with one price each. The zones' main parts come first."""

    id: Ids
    of_node: Ints
    zone: Ints  # by area
    group: Ints  # by area
    is_node: Bools  # by area: whether it is a single node with a nodal price
    decided: Bools  # by link: whether the market decides its flow
    cut_off: Bools  # by node: of an island with nothing on it, which only borrows its zone's price
    notes: tuple[str, ...] = ()


def nodal_areas(system: System) -> Areas:
    nodes, every_link = np.arange(len(system.nodes.id)), np.ones(len(system.links.id), dtype=bool)
    return Areas(
        id=system.nodes.id,
        of_node=nodes,
        zone=system.nodes.zone,
        group=system.grid.island,
        is_node=np.ones(len(nodes), dtype=bool),
        decided=every_link,
        cut_off=np.zeros(len(nodes), dtype=bool),
    )


def region_areas(system: System) -> Areas:
    """Of a reduced grid."""
    assert system.region is not None
    names, first, of_node = np.unique(system.region, return_index=True, return_inverse=True)
    return replace(
        nodal_areas(system),
        id=names,
        of_node=of_node,
        zone=system.nodes.zone[first],
        group=system.grid.island[first],
        is_node=np.zeros(len(names), dtype=bool),
    )


def region(system: System, settings: Settings) -> Bools:
    """The zones that are hubs. Unless zones are chosen, a given domain covers those that it has a hub for."""
    inside = among(system.zones, settings.fbmc.region) | among(system.zones, settings.fbmc.hub_zones)
    if settings.fbmc.domain == "given" and settings.fbmc.region is None:
        return inside & np.isin(np.arange(len(inside)), system.given_hubs.zone)
    return inside


def hub_borders(system: System, settings: Settings) -> Bools:
    """(zone, zone): the pairs whose trade counts in the domain and keeps to an NTC too."""
    inside, is_hub = region(system, settings), among(system.zones, settings.fbmc.hub_zones)
    return np.asarray(inside[:, None] & inside & (is_hub[:, None] | is_hub))


def price_areas(system: System, settings: Settings, market: str) -> Areas:
    nodal_zone = among(system.zones, settings.hybrid.nodal_zones if market == "hybrid" else [])
    decided = _decided_links(system, settings, market, nodal_zone)
    computes_domain = market == "fbmc" and settings.fbmc.domain == "computed"
    if system.has_grid or computes_domain:
        group = joined_nodes(system, ~decided & system.links.usable)
    else:
        group = np.zeros_like(system.nodes.zone)
    if market == "uniform":
        return _parts(system, ids(["all zones"]), np.zeros_like(group), group, decided)
    zonal = _parts(system, system.zones, system.nodes.zone, group, decided, ~nodal_zone)
    return _with_nodal_zones(system, zonal, nodal_zone, group) if nodal_zone.any() else zonal


def hybrid_grid(system: System, settings: Settings) -> tuple[Grid, Bools]:
    """The grid among a hybrid market's nodal zones, and which lines are in it."""
    nodal = among(system.zones, settings.hybrid.nodal_zones)[system.nodes.zone]
    inner = nodal[system.lines.from_node] & nodal[system.lines.to_node]
    return Grid(len(nodal), take(system.lines, inner), system.outage_groups), inner


def zone_parts(system: System, open_links: Bools) -> Areas:
    return _parts(system, system.zones, system.nodes.zone, joined_nodes(system, open_links), ~open_links)


def joined_nodes(system: System, by_links: Bools) -> Ints:
    """By node: a number for each set of nodes that the AC lines and these links join."""
    grid, links = system.grid, system.links
    ends = grid.island[links.from_node[by_links]], grid.island[links.to_node[by_links]]
    return components(*ends, grid.island_count)[1][grid.island]


def _decided_links(system: System, settings: Settings, market: str, nodal_zone: Bools) -> Bools:
    start, end = system.nodes.zone[system.links.from_node], system.nodes.zone[system.links.to_node]
    if market != "fbmc":
        return np.asarray(nodal_zone[start] & nodal_zone[end])
    inside = region(system, settings)
    if settings.fbmc.domain == "given":
        has_hub = np.isin(np.arange(len(start)), system.given_hubs.link)
    else:
        has_hub = start != end
    return np.asarray(has_hub & (inside[start] | inside[end]))


def _parts(system: System, names: Ids, zone: Ints, group: Ints, decided: Bools, named: Bools | bool = True) -> Areas:
    """Each zone's nodes, group by group. A split is reported for the zones that are `named`."""
    nodes, plants = system.nodes, system.plants
    used_group = np.bincount(group, nodes.in_use) > 0
    keys, first_node, part = np.unique([zone, group], axis=1, return_index=True, return_inverse=True)
    part_zone, part_group = keys

    capacity_mw = np.bincount(part[plants.node], plants.capacity_mw.clip(0), len(part_zone))
    best_first = np.lexsort([-np.bincount(part), -capacity_mw, ~used_group[part_group], part_zone])
    main = best_first[np.searchsorted(part_zone[best_first], np.arange(len(names)))]
    further = np.setdiff1d(np.flatnonzero(used_group[part_group]), main)
    own = np.append(main, further)
    area_of_part = part_zone.copy()
    area_of_part[own] = np.arange(len(own))

    further_ids = ids(f"{names[part_zone[each]]} ({nodes.id[first_node[each]]})" for each in further)
    reported = further_ids[np.broadcast_to(named, len(names))[part_zone[further]]]
    note = (
        "Some nodes have no line or link to the rest of their zone that this market could use, and clear at a price of"
        f" their own. Each such part, with one of its nodes: {some(reported)}."
    )
    return Areas(
        id=np.append(names, further_ids),
        of_node=area_of_part[part],
        zone=part_zone[own],
        group=part_group[own],
        is_node=np.zeros(len(own), dtype=bool),
        decided=decided,
        cut_off=~np.isin(part, own),
        notes=(note,) if len(reported) else (),
    )


def _with_nodal_zones(system: System, zonal: Areas, nodal_zone: Bools, group: Ints) -> Areas:
    nodal, count = nodal_zone[system.nodes.zone], len(zonal.id)
    kept, area = np.unique(np.where(nodal, count + np.arange(len(nodal)), zonal.of_node), return_inverse=True)
    return Areas(
        id=np.append(zonal.id, system.nodes.id)[kept],
        of_node=area,
        zone=np.append(zonal.zone, system.nodes.zone)[kept],
        group=np.append(zonal.group, group)[kept],
        is_node=kept >= count,
        decided=zonal.decided,
        cut_off=zonal.cut_off & ~nodal,
        notes=zonal.notes,
    )

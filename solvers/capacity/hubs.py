"""The hubs of a flow-based region."""

from dataclasses import dataclass

import numpy as np

from gridmart.solvers.algebra.arrays import Bools, Floats, Ids, Ints, ids
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.system.areas import Areas, price_areas, region
from gridmart.solvers.system.components import System
from gridmart.solvers.system.linked import LinkedGrid
from gridmart.solvers.system.load_flow import components
from gridmart.solvers.system.window import Window


@dataclass(frozen=True)
class HubSet:
    """The region's price areas, followed by a virtual hub for each end in it of a link that the market decides."""

    areas: Areas  # of all zones
    id: Ids
    area: Ints
    link: Ints  # the next three: by virtual hub
    node: Ints
    at_to_node: Bools
    group: Ints  # by price area of all zones
    island: Ints  # by hub: those of one group of islands sum to zero

    @property
    def inside(self) -> Bools:
        """By node."""
        return np.isin(self.areas.of_node, self.area)

    def converter_ptdf(self, linked: LinkedGrid) -> Floats:
        """(lines, virtual hubs)."""
        return linked.sensitivities(1.0 * (self.node[:, None] == np.arange(len(self.areas.of_node))))[0].T

    def converted(self, link_flow: Expr, link_loss: Expr) -> Expr:
        """By virtual hub: what its converter injects."""
        received, sent = (link_flow - link_loss)[self.link], link_flow[self.link]
        return received * (1.0 * self.at_to_node) - sent * (1.0 - self.at_to_node)


def region_hubs(window: Window) -> HubSet:
    system, links = window.system, window.system.links
    areas, inside = price_areas(system, window.settings, "fbmc"), region(system, window.settings)
    area, ends = np.flatnonzero(inside[areas.zone]), np.column_stack([links.from_node, links.to_node])
    link, at_to_node = np.nonzero(inside[system.nodes.zone[ends]] & areas.decided[:, None])
    node = ends[link, at_to_node]
    names = [f"{name} ({end})" for name, end in zip(links.id[link], system.nodes.id[node], strict=True)]
    group = areas.group if system.has_grid else _synchronous_groups(system, areas, inside)
    island = np.unique(group[np.append(area, areas.of_node[node])], return_inverse=True)[1]
    return HubSet(areas, ids([*areas.id[area], *names]), area, link, node, at_to_node == 1, group, island)


def _synchronous_groups(system: System, areas: Areas, inside: Bools) -> Ints:
    """By price area, where no lines tell. Within the region, a link that is no hub joins its ends like a line."""
    links, count = system.links, len(areas.id)
    start, end = areas.of_node[links.from_node], areas.of_node[links.to_node]
    joins = links.usable & ~areas.decided & inside[areas.zone[start]] & inside[areas.zone[end]]
    named = count + system.nodes.synchronous_area
    joined = components(np.append(areas.of_node, start[joins]), np.append(named, end[joins]), named.max() + 1)[1]
    return np.asarray(np.unique([areas.group, joined[:count]], axis=1, return_inverse=True)[1])

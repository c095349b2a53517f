"""Long-term allocations, which widen a flow-based domain to the convex hull of both (Balas).

The positions are a share of the domain plus the rest of the allocations. A nomination takes a fixed way: over the AC
grid; over its border's links, if no AC line crosses it; or over whichever links join its two groups of islands.
"""

from dataclasses import dataclass

import numpy as np

from gridmart.errors import some
from gridmart.solvers.algebra.arrays import Bools, Floats, Ids, Ints, ratio
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import Program, Rows, Solution
from gridmart.solvers.blocks.links import link_ratings_mw
from gridmart.solvers.blocks.trade import ac_borders
from gridmart.solvers.capacity.hubs import HubSet
from gridmart.solvers.system.linked import carried_shares, link_strength_mw
from gridmart.solvers.system.results import Allocations, listed
from gridmart.solvers.system.window import Window

ROUNDING = 1e-9
TYPICAL_MW = 1000.0  # the domain's share is counted in this, so that its column is scaled like the others


@dataclass(frozen=True)
class LongTerm:
    position: Expr  # by hub: the part that the allocations carry
    domain_share: Expr
    from_zone: Ids  # the rest: by allocation in use
    to_zone: Ids
    allocated_mw: Floats
    nominated: Expr
    limits: Rows
    notes: tuple[str, ...]

    def read(self, solution: Solution) -> Allocations:
        columns = listed(
            len(self.allocated_mw),
            from_zone=self.from_zone,
            to_zone=self.to_zone,
            allocated_mw=self.allocated_mw,
            nominated_mw=solution[self.nominated],
            shadow_price=np.abs(solution.duals[self.limits]),
        )
        return Allocations(**columns)


def add_long_term(program: Program, window: Window, hubs: HubSet, ntc_mw: Floats) -> LongTerm:
    system, borders, allocated = window.system, window.system.long_term_borders, window.series.long_term_mw
    from_zone, to_zone = system.zones[borders.from_zone], system.zones[borders.to_zone]
    # A zone's main part is the price area of the same number.
    in_region = np.isin(borders.from_zone, hubs.area) & np.isin(borders.to_zone, hubs.area)
    link_flow, has_way = _ways(window, hubs, borders.from_zone, borders.to_zone)
    used = in_region & has_way

    in_mw, nominated = program.add_variables(1, upper=TYPICAL_MW), program.add_variables(int(used.sum()))
    share = in_mw * (1 / TYPICAL_MW)
    with_share = nominated + share[np.zeros(nominated.size, int)] * allocated[:, used]
    labels: Ids = from_zone + " to " + to_zone
    limits = program.add_rows("long-term allocation", labels[used], with_share, upper=allocated[:, used])
    program.add_tie_break(-in_mw * 0.1)
    per_mw = _positions(window, hubs, borders.from_zone[used], borders.to_zone[used], link_flow[used])

    above_ntc = (allocated > ntc_mw[:, borders.from_zone, borders.to_zone] + 1e-6).any(axis=0)
    above_links = (allocated > _most_by_links_mw(window, link_flow) + 1e-6).any(axis=0)
    not_honoured = {
        "the scenario's zones are not theirs": list(system.lost_allocations),
        "they leave the flow-based region, and their NTC is smaller": list(labels[~in_region & above_ntc]),
        "no line or link joins their zones": list(labels[in_region & ~has_way & allocated.any(axis=0)]),
        "their links are too small": list(labels[used & above_links]),
    }
    notes = tuple(
        f"These long-term allocations cannot be honoured in full, since {reason}: {some(names, 20)}."
        for reason, names in not_honoured.items()
        if names
    )
    position = nominated.mapped(per_mw.T)
    return LongTerm(position, share, from_zone[used], to_zone[used], allocated[:, used], nominated, limits, notes)


def _most_by_links_mw(window: Window, link_flow: Floats) -> Floats:
    """(steps, allocations): the nomination at which the first link on its way is full."""
    forward_mw, reverse_mw = link_ratings_mw(window)[:, :, None]
    rating_mw = np.where(link_flow > 0, forward_mw, reverse_mw).clip(0)
    return np.asarray(ratio(rating_mw, np.abs(link_flow), np.inf).min(axis=2, initial=np.inf))


def _ways(window: Window, hubs: HubSet, source: Ints, sink: Ints) -> tuple[Floats, Bools]:
    """(allocations, links): each link's flow per MW nominated; and whether that takes it all the way."""
    system, links, areas = window.system, window.system.links, hubs.areas
    start, end = areas.of_node[links.from_node], areas.of_node[links.to_node]
    in_region = areas.decided & hubs.inside[links.from_node] & hubs.inside[links.to_node]

    along = (start == source[:, None]) & (end == sink[:, None]) & in_region
    against = (end == source[:, None]) & (start == sink[:, None]) & in_region
    room_mw = along * links.capacity_mw.clip(0, 1e9) + against * links.reverse_capacity_mw.clip(0, 1e9)
    direct = ratio(room_mw, room_mw.sum(axis=1, keepdims=True)) * np.where(along, 1, -1)
    own_border = room_mw.any(axis=1) & ~ac_borders(system)[source, sink]

    unit = np.eye(hubs.group.max() + 1)
    surplus = unit[hubs.group[source]] - unit[hubs.group[sink]]
    shares = carried_shares(hubs.group[start], hubs.group[end], link_strength_mw(system) * in_region, len(unit))
    flow = np.where(own_border[:, None], direct, surplus @ shares.T)
    flow[np.abs(flow) < ROUNDING] = 0
    left = surplus - flow @ (unit[hubs.group[start]] - unit[hubs.group[end]])
    return flow, np.abs(left).max(axis=1, initial=0) < 1e-6


def _positions(window: Window, hubs: HubSet, source: Ints, sink: Ints, link_flow: Floats) -> Floats:
    """(allocations, hubs), per MW nominated. The zone at a link's from_node makes up for its loss."""
    links, areas = window.system.links, hubs.areas
    # Flows are counted at the to_node, so that each group on the way passes on what it gets.
    loss = np.where(link_flow > 0, link_flow * (1 / links.efficiency - 1), -link_flow * (1 - links.reverse_efficiency))
    unit = np.eye(len(areas.id))
    zonal = unit[source] - unit[sink] + loss @ unit[areas.of_node[links.from_node]]
    virtual = np.where(hubs.at_to_node, link_flow[:, hubs.link], -(link_flow + loss)[:, hubs.link])
    return np.hstack([zonal[:, hubs.area], virtual])

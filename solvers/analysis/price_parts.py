"""Each zone's market price as a reference price, plus a part for each limit that binds.

Prices stand at points: the price areas, and a flow-based region's virtual hubs. The points that a grid couples form a
group, within which prices differ by shadow prices times PTDFs. The group with the most capacity has the reference
price, which is its mean by demand. Every other group takes the parts of its neighbours, plus the price difference over
the NTCs and links in between. Ways without a difference come first, and several ways count alike.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Floats, Ints, ids, positions, shares, sum_by, take
from gridmart.solvers.blocks.trade import ac_borders
from gridmart.solvers.system.areas import Areas, hybrid_grid, nodal_areas, price_areas
from gridmart.solvers.system.grid import Grid
from gridmart.solvers.system.load_flow import components
from gridmart.solvers.system.outages import INTACT
from gridmart.solvers.system.results import Hubs, PriceParts, Result, stack
from gridmart.solvers.system.window import Window

ROUNDING = 1e-6  # per MWh


class _Driver(NamedTuple):
    kind: str
    element: str | None = None
    outage: str | None = None
    direction: str | None = None


class _Limit(NamedTuple):
    driver: _Driver
    shadow_price: float
    ptdf: Floats  # by point


class _Way(NamedTuple):
    """An NTC border or a link between two groups."""

    start: int  # points
    end: int
    from_zone: str
    to_zone: str
    link: str | None


def price_parts(window: Window, result: Result, market: str) -> PriceParts | None:
    points = _Points.of(window, result, market)
    limits = _binding_cnecs(points, result) if market == "fbmc" else _binding_lines(points, result)
    return stack(*(_Step(points, result, step, limits[step]).table() for step in range(window.steps)))


@dataclass(frozen=True)
class _Points:
    window: Window
    market: str
    areas: Areas
    grid: Grid  # of the lines that the market sees
    of_hub: Ints  # by hub of a flow-based market
    group: Ints  # by point
    ways: list[_Way]

    @staticmethod
    def of(window: Window, result: Result, market: str) -> "_Points":
        system, settings = window.system, window.settings
        areas = nodal_areas(system) if market == "nodal" else price_areas(system, settings, market)
        grid = hybrid_grid(system, settings)[0] if market == "hybrid" else system.grid
        group, of_hub = np.arange(len(areas.id)), np.zeros(0, dtype=np.intp)
        on_grid = areas.is_node[areas.of_node]
        group[areas.of_node[on_grid]] = len(group) + grid.island[on_grid]
        hubs = None if result.hubs is None else take(result.hubs, result.hubs.at == 0)
        if hubs is not None:
            zonal = np.equal(hubs.link, None)  # type: ignore[call-overload]
            of_hub = np.append(positions(hubs.hub[zonal], areas.id, "hubs"), len(group) + np.arange((~zonal).sum()))
            group = np.append(group, np.zeros((~zonal).sum(), dtype=np.intp))
            group[of_hub] = len(group) + hubs.island
        group = np.unique(group, return_inverse=True)[1]
        ways = [*_borders(window, result, areas), *_links(window, areas, hubs, of_hub)]
        ways = [way for way in ways if group[way.start] != group[way.end]]
        return _Points(window, market, areas, grid, of_hub, group, ways)

    @cached_property
    def roots(self) -> dict[int, str]:
        """Of each set of groups that can trade, the one with the most capacity, and its name."""
        system, count = self.window.system, self.group.max() + 1
        ends = self.group[np.array([way[:2] for way in self.ways], dtype=np.intp).reshape(-1, 2)]
        _, joined = components(ends[:, 0], ends[:, 1], count)
        capacity_mw = np.bincount(self.group[self.areas.of_node[system.plants.node]], system.plants.capacity_mw, count)
        largest_first = np.argsort(-capacity_mw, kind="stable")
        roots = largest_first[np.unique(joined[largest_first], return_index=True)[1]]
        return {root: self._name(root) for root in roots.tolist()}

    def _name(self, group: int) -> str:
        system, nodes = self.window.system, self.group[self.areas.of_node] == group
        zones = system.zones[np.unique(system.nodes.zone[nodes])]
        if (self.group == group).sum() == 1:
            return str(self.areas.id[self.group[: len(self.areas.id)] == group][0])
        return ", ".join(sorted(zones)) if len(zones) <= 3 else f"{len(zones)} coupled zones"


def _borders(window: Window, result: Result, areas: Areas) -> list[_Way]:
    """Between price areas that trade by NTC. A nodal zone trades at the nodes on its border."""
    system, zones, lines, links = window.system, window.system.zones, window.system.lines, window.system.links
    if result.exchanges is None:
        return []
    trades = np.zeros((len(zones), len(zones)), dtype=bool)
    pairs = take(result.exchanges, result.exchanges.at == 0)
    trades[positions(pairs.from_zone, zones, "zones"), positions(pairs.to_zone, zones, "zones")] = True
    by_links = np.zeros(trades.shape, dtype=bool)
    by_links[system.nodes.zone[links.from_node[areas.decided]], system.nodes.zone[links.to_node[areas.decided]]] = True
    trades = (trades | trades.T) & (ac_borders(system) | ~(by_links | by_links.T))
    zonal = np.flatnonzero(~areas.is_node)
    start, end = zonal[np.array(np.nonzero(np.triu(areas.group[zonal, None] == areas.group[zonal], 1)))]
    ties = areas.of_node[np.hstack([[lines.from_node, lines.to_node], [links.from_node, links.to_node]])]
    ties = np.unique(ties[:, areas.is_node[ties[0]] != areas.is_node[ties[1]]], axis=1)
    return [
        _Way(one, other, zones[areas.zone[one]], zones[areas.zone[other]], None)
        for one, other in zip(np.append(start, ties[0]), np.append(end, ties[1]), strict=True)
        if trades[areas.zone[one], areas.zone[other]]
    ]


def _links(window: Window, areas: Areas, hubs: Hubs | None, of_hub: Ints) -> list[_Way]:
    """The links that the market decides. An end in a flow-based region has its virtual hub's price."""
    system, links = window.system, window.system.links
    virtual = {} if hubs is None else dict(zip(zip(hubs.link, hubs.node, strict=True), of_hub, strict=True))
    ways = []
    for link in np.flatnonzero(areas.decided & links.usable):
        nodes = [links.from_node[link], links.to_node[link]]
        start, end = (virtual.get((links.id[link], system.nodes.id[node]), areas.of_node[node]) for node in nodes)
        ways.append(_Way(start, end, *system.zones[system.nodes.zone[nodes]], links.id[link]))  # type: ignore[call-arg]
    return ways


def _binding_cnecs(points: _Points, result: Result) -> list[list[_Limit]]:
    """By step."""
    assert result.cnecs is not None and result.cnec_ptdfs is not None
    window, cnecs = points.window, take(result.cnecs, result.cnecs.shadow_price > 0)
    rows = (cnecs.ptdf_step - window.series.step[0]) * (len(result.cnecs.at) // window.steps) + cnecs.cnec
    ptdf = np.zeros((len(rows), len(points.group)))
    ptdf[:, points.of_hub] = result.cnec_ptdfs.ptdfs[rows]
    found: list[list[_Limit]] = [[] for _ in range(window.steps)]
    for row, step in enumerate(cnecs.at):
        driver = _Driver("cnec", cnecs.line[row], cnecs.outage[row], cnecs.direction[row])
        found[step].append(_Limit(driver, cnecs.shadow_price[row], ptdf[row]))
    return found


def _binding_lines(points: _Points, result: Result) -> list[list[_Limit]]:
    """By step."""
    found: list[list[_Limit]] = [[] for _ in range(points.window.steps)]
    if result.binding_limits is None or not (result.binding_limits.shadow_price > 0).any():
        return found
    grid, limits = points.grid, take(result.binding_limits, result.binding_limits.shadow_price > 0)
    line, after = positions(limits.line, grid.lines.id, "lines"), np.not_equal(limits.outage, None)  # type: ignore[call-overload]
    if after.any():
        outage = np.full(len(line), INTACT)
        outage[after] = positions(limits.outage[after], grid.outages.id, "outages")
        pairs = grid.outages.pairs(line, outage)
    else:
        pairs = sparse.eye_array(len(grid.lines.id), format="csr")[line]
    used, on_grid = np.unique(pairs.indices), points.areas.is_node[points.areas.of_node]
    ptdf = np.zeros((len(used), len(points.group)))
    ptdf[:, points.areas.of_node[on_grid]] = grid.ptdf(used)[:, on_grid]
    signed = pairs[:, used] @ ptdf * np.where(limits.direction == "forward", 1, -1)[:, None]
    for row, step in enumerate(limits.at):
        driver = _Driver("line", limits.line[row], limits.outage[row], limits.direction[row])
        found[step].append(_Limit(driver, limits.shadow_price[row], signed[row]))
    return found


class _Step:
    """Holds each driver's part at each point."""

    def __init__(self, points: _Points, result: Result, step: int, limits: list[_Limit]) -> None:
        self.points, self.result, self.step = points, result, step
        self.wanted_mw = np.maximum(result.balances.demand_mw[step] + result.balances.bid_mw[step], 0)
        self.price = np.zeros(len(points.group))
        self.price[points.areas.of_node] = result.balances.price[step]
        if result.hubs is not None:
            self.price[points.of_hub] = result.hubs.price[result.hubs.at == step]
        self.parts: dict[_Driver, Floats] = {}
        self.shadow_prices: dict[_Driver, float] = {}
        for driver, shadow_price, ptdf in limits:
            self._part(driver)[:] -= shadow_price * ptdf
            self.shadow_prices[driver] = self.shadow_prices.get(driver, 0.0) + shadow_price
        self._set_references(points.roots)
        self._spread(set(points.roots))

    def _part(self, driver: _Driver) -> Floats:
        return self.parts.setdefault(driver, np.zeros(len(self.price)))

    def _set_references(self, roots: dict[int, str]) -> None:
        group, area = self.points.group, self.points.areas.of_node
        count, is_root = group.max() + 1, np.isin(group, list(roots))
        weight = shares(self.wanted_mw[None], group[area], count, ~self.points.areas.cut_off)[0]

        def mean(values: Floats) -> Floats:
            return np.bincount(group[area], weight * values[area], count).astype(float)

        for part in self.parts.values():
            part -= mean(part)[group] * is_root
        for (root, name), price in zip(roots.items(), mean(self.price)[list(roots)], strict=True):
            # A trace, which is rounded away in the end, keeps a row for a reference price of zero.
            self._part(_Driver("reference", name))[group == root] = price or np.finfo(float).eps

    def _spread(self, known: set[int]) -> None:
        """From the groups whose parts are known to their neighbours, and so on."""
        group = self.points.group
        while ways := [way for way in self.points.ways if (group[way.start] in known) != (group[way.end] in known)]:
            free = [way for way in ways if abs(self.price[way.end] - self.price[way.start]) < ROUNDING]
            by_group: dict[int, list[dict[_Driver, float]]] = {}
            for way in free or ways:
                near, far, sign = (way.start, way.end, 1) if group[way.start] in known else (way.end, way.start, -1)
                offsets = {driver: float(part[near] - part[far]) for driver, part in self.parts.items()}
                for driver, difference in self._differences(way).items():
                    offsets[driver] = offsets.get(driver, 0.0) + sign * difference
                by_group.setdefault(int(group[far]), []).append(offsets)
            for reached, each_way in by_group.items():
                inside = group == reached
                for offsets in each_way:
                    for driver, offset in offsets.items():
                        self._part(driver)[inside] += offset / len(each_way)
            known |= by_group.keys()

    def _differences(self, way: _Way) -> dict[_Driver, float]:
        """The price at its end less that at its start. A link that leaves a region is limited by an NTC too."""
        difference = float(self.price[way.end] - self.price[way.start])
        by_ntc = difference if way.link is None else self._ntc_price(way.from_zone, way.to_zone)
        cheap, dear = (way.from_zone, way.to_zone) if by_ntc > 0 else (way.to_zone, way.from_zone)
        found = {
            _Driver("ntc", f"{cheap} to {dear}"): by_ntc,
            _Driver("link", way.link, None, "forward" if difference > by_ntc else "reverse"): difference - by_ntc,
        }
        found = {driver: amount for driver, amount in found.items() if abs(amount) >= ROUNDING / 10}
        for driver, amount in found.items():
            self.shadow_prices[driver] = max(self.shadow_prices.get(driver, 0.0), abs(amount))
        return found

    def _ntc_price(self, from_zone: str, to_zone: str) -> float:
        if (trade := self.result.exchanges) is None:
            return 0.0
        forward, back = (
            (trade.at == self.step) & (trade.from_zone == one) & (trade.to_zone == other)
            for one, other in ((from_zone, to_zone), (to_zone, from_zone))
        )
        return float((trade.shadow_price + trade.joint_shadow_price) @ (1.0 * forward - back))

    def table(self) -> PriceParts:
        """A zone's price is the mean of its nodes' by demand, and so are its parts."""
        window, area = self.points.window, self.points.areas.of_node
        zone, zones = window.system.nodes.zone, window.system.zones
        weight = shares(self.wanted_mw[None], zone, len(zones))
        drivers, parts = list(self.parts), sum_by(np.array([*self.parts.values()])[:, area] * weight, zone, len(zones))
        settings = window.settings
        if settings.grid.losses or window.hooks or settings.solver.startswith("cvxpy:"):
            # Marginal losses and own constraints on flows have no PTDFs, and another solver may be inexact.
            has_losses = settings.grid.losses and self.points.market == "nodal"
            drivers.append(_Driver("losses" if has_losses else "other"))
            parts = np.vstack([parts, sum_by(self.price[area] * weight, zone, len(zones)) - parts.sum(axis=0)])
        kind, element, outage, direction = (ids(each) for each in zip(*drivers, strict=True))
        least = np.select([kind == "reference", kind == "other"], [0, ROUNDING], ROUNDING / 1000)
        row, column = np.nonzero(np.abs(parts) > least[:, None])
        shadow_price = np.array([self.shadow_prices.get(driver, np.nan) for driver in drivers])
        return PriceParts(
            at=np.full(len(row), self.step),
            zone=zones[column],
            kind=kind[row],
            element=element[row],
            outage=outage[row],
            direction=direction[row],
            shadow_price=shadow_price[row],
            price_part=parts[row, column].round(12) + 0.0,
        )

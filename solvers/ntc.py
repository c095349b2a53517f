"""Net transfer capacities: from a table, fixed, from nodal flows, or from the grid."""

import numpy as np

from solvers.arrays import Bools, Floats, at_step, ids, ratio, sum_by
from solvers.blocks.limits import Ratings, worst_outages
from solvers.blocks.trade import Ntcs
from solvers.errors import some
from solvers.outages import INTACT
from solvers.results import Result, Transfers, listed
from solvers.shift_keys import main_islands, shift_keys
from solvers.system import System
from solvers.window import Window

TRM_PER_ROOT_CIRCUIT_MW = 100.0
NO_EFFECT = 1e-7  # a PTDF below this is rounding noise


def ntcs(window: Window, reference: Result | None, traded: Bools) -> Ntcs:
    """`traded` marks the pairs of zones that trade by NTC. `reference` is a nodal solution."""
    system, settings, zones = window.system, window.settings.ntc, len(window.system.zones)
    capacity, computed = np.zeros((window.steps, zones, zones)), np.zeros((zones, zones), dtype=bool)
    if not traded.any():
        return Ntcs(capacity)
    if settings.source == "fixed":
        capacity[:, traded] = settings.capacity_mw
    elif settings.source == "nodal_flows":
        assert reference is not None
        capacity = np.abs(border_flows_mw(system, reference)) * traded
    elif settings.source == "table":
        capacity[:, system.table_borders.from_zone, system.table_borders.to_zone] = window.series.ntc_mw
        capacity[:, ~traded] = 0
        computed[system.new_borders.from_zone, system.new_borders.to_zone] = True
    else:
        computed = neighbours(system)
    result = Ntcs(capacity)
    if (computed & traded).any():
        assert reference is not None
        result = _from_grid(window, reference, computed & traded, capacity)

    cut_off = ~(result.capacity_mw.any(axis=(0, 1)) | result.capacity_mw.any(axis=(0, 2))) & (
        traded.sum(axis=0) == zones - 1
    )
    if cut_off.any() and settings.source == "table":
        note = f"The NTC table lets these zones trade with no neighbour: {some(system.zones[cut_off], 20)}."
        return Ntcs(result.capacity_mw, result.transfers, (*result.notes, note))
    return result


def _by_pair(system: System, start: np.ndarray, end: np.ndarray, values: Floats) -> Floats:
    """(steps, from zone, to zone) from values by line or link."""
    zone, zones = system.nodes.zone, len(system.zones)
    return sum_by(values, zone[start] * zones + zone[end], zones**2).reshape(-1, zones, zones) * (1 - np.eye(zones))


def neighbours(system: System) -> Bools:
    start = np.append(system.lines.from_node, system.links.from_node)
    end = np.append(system.lines.to_node, system.links.to_node)
    ties = _by_pair(system, start, end, np.ones((1, len(start))))[0]
    return np.asarray(ties + ties.T > 0)


def border_flows_mw(system: System, result: Result) -> Floats:
    """(steps, from zone, to zone): net physical flow, links included."""
    assert result.line_flows is not None and result.link_flows is not None
    flows = _by_pair(system, system.lines.from_node, system.lines.to_node, result.line_flows.flow_mw)
    flows += _by_pair(system, system.links.from_node, system.links.to_node, result.link_flows.flow_mw)
    return flows - flows.transpose(0, 2, 1)


def _from_grid(window: Window, base: Result, borders: Bools, capacity_mw: Floats) -> Ntcs:
    """Base exchange, plus the largest secure shift, less a reliability margin (Trepper et al. 2014, A.4)."""
    assert base.line_flows is not None
    system, settings, lines, links = window.system, window.settings, window.system.lines, window.system.links
    every_zone, (source, sink) = np.arange(len(system.zones)), np.nonzero(borders)
    keys = shift_keys(system, settings.ntc.gsk or settings.fbmc.gsk, base, every_zone)
    zone = system.nodes.zone
    ratings = Ratings(system.grid, window.series.line_rating * (1 - settings.grid.margin))
    n1 = settings.grid.security == "n-1"

    circuits = _by_pair(system, lines.from_node, lines.to_node, lines.circuits[None])[0]
    circuits = (circuits + circuits.T)[source, sink]
    ends = np.append(links.from_node, links.to_node), np.append(links.to_node, links.from_node)
    link_mw = _by_pair(system, *ends, np.append(links.capacity_mw, links.reverse_capacity_mw)[None])[0, source, sink]
    exchange = border_flows_mw(system, base)[:, source, sink]
    # Across a border that only links cross, the links' ratings are the limit.
    shift = link_mw * (1 - settings.grid.link_margin) - exchange
    line, outage = np.full((2, *shift.shape), INTACT)
    for border in np.flatnonzero(circuits > 0):
        pair = source[border], sink[border]
        tie = np.isin(zone[lines.from_node], pair) & np.isin(zone[lines.to_node], pair)
        island = system.grid.island[lines.from_node[tie & (zone[lines.from_node] != zone[lines.to_node])][0]]
        (sent, most_sent), (taken, most_taken) = (
            _entry(window, base, keys.weight, each, island, sign) for each, sign in zip(pair, (1, -1), strict=True)
        )
        effect = system.grid.sensitivities(sent - taken)
        for step, flow in enumerate(base.line_flows.flow_mw):
            found = _largest_shift(ratings, step, flow, at_step(effect, step), n1)
            by_links = min(most_sent[step], most_taken[step]), INTACT, INTACT
            shift[step, border], line[step, border], outage[step, border] = min(found, by_links)
    trm = TRM_PER_ROOT_CIRCUIT_MW * np.sqrt(circuits) if settings.ntc.trm == "circuits" else settings.ntc.trm
    capacity_mw[:, source, sink] = np.maximum(exchange + shift - trm, 0)
    transfers = listed(
        window.steps,
        from_zone=system.zones[source],
        to_zone=system.zones[sink],
        base_exchange_mw=exchange,
        shift_mw=shift,
        trm_mw=trm,
        limiting_line=np.append(lines.id, ids([None]))[line],
        limiting_outage=system.grid.outages.names(outage) if n1 else None,
    )
    return Ntcs(capacity_mw, Transfers(**transfers), keys.notes)


def _entry(window: Window, base: Result, keys: Floats, zone: int, island: int, sign: int) -> tuple[Floats, Floats]:
    """The nodes of an island where a zone exports more (1) or less (-1), as shares, and by step how much it can.

    A zone whose plants lie on another island reaches this one through the room left on its own links.
    """
    system, links = window.system, window.system.links
    own, here = system.nodes.zone == zone, system.grid.island == island
    if main_islands(system)[zone] == island:
        return keys * own, np.full(window.steps, np.inf)
    assert base.link_flows is not None
    usable = own[links.from_node] & own[links.to_node] & (here[links.from_node] != here[links.to_node])
    flow, kept = base.link_flows.flow_mw, 1 - window.settings.grid.link_margin
    forward = here[links.to_node] == (sign > 0)
    room = np.where(forward, links.capacity_mw * kept - flow, links.reverse_capacity_mw * kept + flow).clip(0) * usable
    by_node = sum_by(room, np.where(here[links.to_node], links.to_node, links.from_node), len(own))
    return ratio(by_node, by_node.sum(axis=1, keepdims=True)), by_node.sum(axis=1)


def _largest_shift(ratings: Ratings, step: int, flow_mw: Floats, effect: Floats, n1: bool) -> tuple[float, int, int]:
    """The shift at which the first limit is reached, and that line and outage."""
    grid, (intact, emergency) = ratings.grid, ratings.at(step)
    room = _room(flow_mw, effect, *intact)
    best = (float(room.min()), int(room.argmin()) if np.isfinite(room.min()) else INTACT, INTACT)
    while n1:
        found = list(worst_outages(grid, flow_mw + min(best[0], 1e9) * effect, *emergency))
        if not found or not sum(len(part[0]) for part in found):
            break
        line, outage = (np.concatenate([part[index] for part in found]).astype(np.intp) for index in (0, 1))
        pairs = grid.outages.pairs(line, outage)
        room = _room(pairs @ flow_mw, pairs @ effect, *emergency[:, line])
        if room.min() >= best[0]:
            break
        best = (float(room.min()), int(line[room.argmin()]), int(outage[room.argmin()]))
    return best


def _room(flow_mw: Floats, effect: Floats, forward_mw: Floats, reverse_mw: Floats) -> Floats:
    left = np.where(effect > 0, forward_mw - flow_mw, reverse_mw + flow_mw)
    return np.where(np.abs(effect) > NO_EFFECT, left / np.maximum(np.abs(effect), NO_EFFECT), np.inf)

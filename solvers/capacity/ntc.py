"""Net transfer capacities: from a table, fixed, from nodal flows, or from the grid."""

from dataclasses import dataclass

import numpy as np

from gridmart.errors import some
from gridmart.solvers.algebra.arrays import Bools, Floats, Ints, at_step, ids, sum_by
from gridmart.solvers.blocks.limits import Ratings
from gridmart.solvers.blocks.links import link_ratings_mw
from gridmart.solvers.blocks.trade import Ntcs
from gridmart.solvers.capacity.shift_keys import Schedules, shift_keys
from gridmart.solvers.system.areas import Areas, zone_parts
from gridmart.solvers.system.components import System
from gridmart.solvers.system.grid import Grid
from gridmart.solvers.system.linked import LinkedGrid
from gridmart.solvers.system.outages import INTACT
from gridmart.solvers.system.results import Result, Transfers, listed
from gridmart.solvers.system.settings import Ntc
from gridmart.solvers.system.window import Window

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
    system, settings, lines, links = window.system, window.settings, window.system.lines, window.system.links
    zone, (source, sink) = system.nodes.zone, np.nonzero(borders)
    own_links = (zone[links.from_node] == zone[links.to_node]) & links.usable
    areas, linked = zone_parts(system, own_links), LinkedGrid(system, own_links)
    keys = shift_keys(
        window, settings.ntc.gsk or settings.fbmc.gsk, Schedules.of(base), areas, np.unique([source, sink])
    )

    circuits = _by_pair(system, lines.from_node, lines.to_node, lines.circuits[None])[0]
    circuits = (circuits + circuits.T)[source, sink]
    ends = np.append(links.from_node, links.to_node), np.append(links.to_node, links.from_node)
    link_mw = _by_pair(system, *ends, np.hstack([*link_ratings_mw(window)]))[:, source, sink]
    exchange = border_flows_mw(system, base)[:, source, sink]
    # Across a border that only links cross, the links' ratings are the limit.
    shift = link_mw * (1 - settings.grid.link_margin) - exchange
    line, outage = np.full((2, *shift.shape), INTACT)
    for border in np.flatnonzero(circuits > 0):
        exporter, importer = _facing_areas(system, areas, source[border], sink[border])
        on_lines, on_links = linked.sensitivities(keys.of_area(exporter) - keys.of_area(importer))
        for step in range(window.steps):
            trade = _Trade(exchange[step, border], at_step(on_lines, step), at_step(on_links, step))
            shift[step, border], line[step, border], outage[step, border] = _largest_shift(window, base, step, trade)
    trm = TRM_PER_ROOT_CIRCUIT_MW * np.sqrt(circuits) if settings.ntc.trm == "circuits" else settings.ntc.trm
    capacity_mw[:, source, sink] = np.maximum(exchange + shift - trm, 0)
    # No operator keeps a margin in reserve while the zone behind it sheds load.
    short = _needed_import_mw(window, base) > capacity_mw.sum(axis=1)
    waived = short[:, sink] & (trm > 0)
    trm = np.where(waived, 0, trm)
    capacity_mw[:, source, sink] = np.maximum(exchange + shift - trm, 0)
    spared = system.zones[np.unique(sink[waived.any(axis=0)])]
    notes = [f"In some steps, zone {name} gets its NTCs without a TRM, or it would shed load." for name in spared]
    transfers = listed(
        window.steps,
        from_zone=system.zones[source],
        to_zone=system.zones[sink],
        base_exchange_mw=exchange,
        shift_mw=shift,
        trm_mw=trm,
        limiting_line=np.append(lines.id, ids([None]))[line],
        limiting_outage=system.grid.outages.names(outage) if settings.grid.security != "n-0" else None,
    )
    return Ntcs(capacity_mw, Transfers(**transfers), (*keys.notes, *notes))


def _needed_import_mw(window: Window, base: Result) -> Floats:
    """(steps, zones): the demand that a zone's own plants cannot meet, with its storages as in the base case."""
    system, series, zones = window.system, window.series, len(window.system.zones)
    supply_mw = np.where(system.is_storage, base.dispatch.generation_mw, series.available_mw)
    supply_mw[:, system.storages.plant] -= base.storage.charge_mw
    return sum_by(series.demand_mw, system.nodes.zone, zones) - sum_by(supply_mw, system.plant_zone, zones)


def _facing_areas(system: System, areas: Areas, source: int, sink: int) -> tuple[int, int]:
    """The parts of two zones that a line joins; their main parts if it can be."""
    start, end = areas.of_node[system.lines.from_node], areas.of_node[system.lines.to_node]
    start, end = np.append(start, end), np.append(end, start)
    tie = np.flatnonzero((areas.zone[start] == source) & (areas.zone[end] == sink))
    first = tie[np.argmin((start + end)[tie])]
    return int(start[first]), int(end[first])


@dataclass(frozen=True)
class _Trade:
    """One border in one step."""

    base_mw: float
    line_ptdf: Floats
    link_ptdf: Floats  # on the zones' own links


def _largest_shift(window: Window, base: Result, step: int, trade: _Trade) -> tuple[float, int, int]:
    """The shift at which the first limit is reached, and that line and outage."""
    assert base.line_flows is not None and base.link_flows is not None
    grid, links, settings = window.system.grid, window.links, window.settings
    ratings = Ratings(grid, window.series.line_rating[[step]] * (1 - settings.grid.margin))
    flow, (intact, emergency) = base.line_flows.flow_mw[step], ratings.at(0)
    room = _room_mw(settings.ntc, trade.base_mw, flow, trade.line_ptdf, intact)
    line = int(room.argmin())
    best = float(room[line]), line if np.isfinite(room[line]) else INTACT, INTACT

    if settings.grid.security != "n-0" and len(grid.outages.id):
        line_of_pair, outage = _loaded_pairs(grid, trade.line_ptdf, max(settings.ntc.ptdf_threshold, NO_EFFECT))
        pairs = grid.outages.pairs(line_of_pair, outage)
        room = _room_mw(settings.ntc, trade.base_mw, pairs @ flow, pairs @ trade.line_ptdf, emergency[:, line_of_pair])
        if room.min(initial=np.inf) < best[0]:
            best = float(room.min()), int(line_of_pair[room.argmin()]), int(outage[room.argmin()])

    link_ratings = np.array([at_step(links.capacity_mw, step), at_step(links.reverse_capacity_mw, step)])
    link_ratings *= 1 - settings.grid.link_margin
    by_links = _room_mw(settings.ntc, trade.base_mw, base.link_flows.flow_mw[step], trade.link_ptdf, link_ratings)
    return min(best, (float(by_links.min(initial=np.inf)), INTACT, INTACT))


def _loaded_pairs(grid: Grid, ptdf: Floats, threshold: float) -> tuple[Ints, Ints]:
    """The lines and outages under which a trade's PTDF reaches the threshold."""
    line, outage = [], []
    for block in grid.outages.blocks(np.arange(len(ptdf))):
        row, column = np.nonzero(np.abs(grid.outages.flows_after(ptdf, block)) >= threshold)
        line.append(block[row])
        outage.append(column)
    return np.concatenate(line), np.concatenate(outage)


def _room_mw(settings: Ntc, base_mw: float, flow_mw: Floats, ptdf: Floats, ratings_mw: Floats) -> Floats:
    """The shift that each element allows. `ratings_mw` is (forward and reverse, elements)."""
    loaded = np.abs(ptdf) >= max(settings.ptdf_threshold - 1e-12, NO_EFFECT)
    size, rating = np.where(loaded, np.abs(ptdf), 1), np.where(ptdf > 0, ratings_mw[0], ratings_mw[1])
    room = (rating - flow_mw * np.sign(ptdf)) / size
    if settings.min_ram != "none" and settings.min_ram > 0:
        # The least margin counts from zero exchange, as minRAM does in a flow-based domain.
        room = np.maximum(room, settings.min_ram * rating / size - base_mw)
    return np.where(loaded, room, np.inf)

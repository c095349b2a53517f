"""Each CNEC's physical flow, split by who causes it.

A zone's injections are a net position, placed by the shift key, and a balanced rest. The rest's flow
is internal on the zone's own lines and a loop flow on all others, tie lines included. Net positions
are paired into exchanges, each exporter serving the importers pro rata. An exchange is import or
export on the lines of its two zones, and transit elsewhere. Converters count as injections.
"""

import numpy as np

from gridmart.solvers.algebra.arrays import at_step, ratio, sum_by
from gridmart.solvers.capacity.shift_keys import Schedules, shift_keys
from gridmart.solvers.system.areas import price_areas
from gridmart.solvers.system.linked import LinkedGrid
from gridmart.solvers.system.outages import INTACT
from gridmart.solvers.system.results import FlowParts, Result, stack
from gridmart.solvers.system.window import Window


def flow_parts(window: Window, market: Result, base: Result) -> FlowParts | None:
    system, cnecs, flows = window.system, market.cnecs, market.line_flows
    assert cnecs is not None and flows is not None
    areas = price_areas(system, window.settings, "fbmc")
    grid, linked, zone, zones = system.grid, LinkedGrid(system, ~areas.decided), areas.of_node, np.arange(len(areas.id))
    line_at = {name: index for index, name in enumerate(system.lines.id)}
    outage_at = {name: index for index, name in enumerate(grid.outages.id)}
    keys = shift_keys(window, window.settings.fbmc.gsk, Schedules.of(base.head(window.steps)), areas, zones)
    zonal_ptdf = keys.zonal_ptdf(linked, zones)
    injection = flows.flow_mw @ grid.incidence
    shifted = grid.load_flow(np.zeros(injection.shape), flows.shift_deg)[1]

    tables, is_line = [], np.array([line in line_at for line in cnecs.line], dtype=bool)  # and no zone's limit
    for step, position in enumerate(sum_by(injection, zone, len(zones))):
        here = (cnecs.at == step) & is_line
        named = {
            (line_at[line], outage_at.get(outage, INTACT))
            for line, outage in zip(cnecs.line[here], cnecs.outage[here], strict=True)
        }
        line, outage = np.array(sorted(named), dtype=np.intp).reshape(-1, 2).T
        pairs = grid.outages.pairs(line, outage)
        ptdf = pairs @ at_step(zonal_ptdf, step)
        rest = pairs @ linked.sensitivities(injection[step] * (zone == zones[:, None]))[0].T - ptdf * position
        starts, ends = (
            zone[system.lines.from_node[line], None] == zones,
            zone[system.lines.to_node[line], None] == zones,
        )
        exported, imported = np.maximum(position, 0), np.maximum(-position, 0)
        by_exchange = (ptdf[:, :, None] - ptdf[:, None, :]) * ratio(np.outer(exported, imported), imported.sum())
        involved = (starts | ends)[:, :, None] | (starts | ends)[:, None, :]
        tables.append(
            FlowParts(
                at=np.full(len(line), step),
                line=system.lines.id[line],
                outage=grid.outages.names(outage),
                flow_mw=pairs @ flows.flow_mw[step],
                internal_mw=(rest * (starts & ends)).sum(axis=1),
                loop_mw=(rest * ~(starts & ends)).sum(axis=1),
                import_export_mw=(by_exchange * involved).sum(axis=(1, 2)),
                transit_mw=(by_exchange * ~involved).sum(axis=(1, 2)),
                phase_shift_mw=pairs @ shifted[step],
            )
        )
    return stack(*tables)

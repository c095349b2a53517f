"""The outage that loads a line most, worked out from a step's stored flows."""

from dataclasses import fields
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from gridmart.explorer.reading import Reader
from gridmart.explorer.view import View
from gridmart.solvers.algebra.arrays import ids
from gridmart.solvers.system.grid import Grid
from gridmart.solvers.system.load_flow import Lines
from gridmart.warehouse.scenario.extract import places


class WorstOutage(NamedTuple):
    outage: str
    flow_mw: float
    rating_mw: float


@lru_cache(maxsize=1)
def _grid(reader: Reader, _stamp: str, run_id: int) -> Grid:
    lines = reader.frame(f"from result.lines where run_id = {run_id}")
    groups = reader.frame(
        f"select contingency, list(line) from result.contingencies where run_id = {run_id} group by all"
    )
    nodes = pl.concat([lines["from_node"], lines["to_node"]]).unique(maintain_order=True)
    stored = {each.name: lines[each.name].to_numpy() for each in fields(Lines) if each.name in lines.columns}
    unused = {each.name: np.zeros(len(lines), dtype=bool) for each in fields(Lines)}
    ends = {end: places(lines[end], nodes) for end in ("from_node", "to_node")}
    columns: dict[str, Any] = {**unused, **stored, **ends, "id": ids(lines["line"])}
    return Grid(len(nodes), Lines(**columns), {name: tuple(members) for name, members in groups.iter_rows()})


def worst_outage(reader: Reader, view: View) -> WorstOutage | None:
    """Of the selected line. None if no outage leaves its island whole."""
    run_id, step = view.step["run_id"], view.step["step"]
    own = f"run_id = {run_id} and step = {step} and stage = '{view.stage}'"
    with reader.connected():
        grid = _grid(reader, reader.stamp, run_id)
        flows = reader.frame(f"select line, flow_mw, rating_factor from result.line_flows where {own}")
        out = reader.frame(f"select line from result.lines_out where {own}")["line"]
    grid = grid.without(np.isin(grid.lines.id, out.to_numpy())) if len(out) else grid
    line, order = places([view.name], grid.lines.id), places(grid.lines.id, flows["line"])
    if line[0] < 0 or not len(flows) or not len(grid.outages.id):
        return None
    after_mw = grid.outages.flows_after(flows["flow_mw"].to_numpy()[order], line)[0]
    worst, (forward_mw, reverse_mw) = int(np.abs(after_mw).argmax()), grid.lines.ratings_mw(after_outage=True)
    rating_mw = (forward_mw if after_mw[worst] >= 0 else reverse_mw)[line[0]] * flows["rating_factor"][
        int(order[line[0]])
    ]
    return WorstOutage(grid.outages.id[worst], float(after_mw[worst]), float(rating_mw))

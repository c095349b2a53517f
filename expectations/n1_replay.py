"""N-1 security, checked without the solver's LODFs: each outage gets a load flow of its own, from stored rows only.

`audit.load_flow` vouches for the flows before the outage. The worst overload of each step goes to `result.n1_replays`,
which `audit.n1_security` reads.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from warehouse.connection import connect, transaction
from warehouse.runs import insert_frame

CHUNK_CELLS = 500_000
Array = NDArray[Any]


def replay_outages(db: Path, run_id: int, stages: list[str]) -> None:
    with connect(db) as con:
        lines = con.execute("select * from result.lines where run_id = ? order by line", [run_id]).pl()
        groups = con.execute(
            "select contingency, list(line) from result.contingencies where run_id = ? group by all", [run_id]
        ).fetchall()
        margin, first, last = con.execute(
            "select margin, min(step), max(step) from intermediate.run_settings"
            " join result.steps using (run_id) where run_id = ? group by margin",
            [run_id],
        ).fetchall()[0]
    if not len(lines):
        return
    grid, found, chunk = _Grid(lines, dict(groups)), [], max(1, CHUNK_CELLS // len(lines))
    for stage in stages:
        for start in range(first, last + 1, chunk):
            with connect(db) as con:
                rows = con.execute(
                    "select step, flow_mw, rating_factor from result.line_flows"
                    " where run_id = ? and stage = ? and step >= ? and step < ? order by step, line",
                    [run_id, stage, start, start + chunk],
                ).pl()
            if len(rows) and len(rows) % len(lines) == 0:  # else the steps stay unchecked, and so fail
                step, flow, factor = (column.to_numpy().reshape(-1, len(lines)).T for column in rows)
                enforced = lines["monitored"].to_numpy() | (stage != "redispatch")
                worst = grid.worst_overloads(flow, factor * (1 - margin), enforced)
                found.append(worst.with_columns(run_id=pl.lit(run_id), stage=pl.lit(stage), step=step[0]))
    with connect(db, write=True) as con, transaction(con):
        con.execute("delete from result.n1_replays where run_id = ?", [run_id])
        for frame in found:
            insert_frame(con, "result.n1_replays", frame)


class _Grid:
    def __init__(self, lines: pl.DataFrame, groups: dict[str, list[str]]) -> None:
        self.lines, self.groups, count = lines, groups, len(lines)
        nodes, ends = np.unique(
            np.append(lines["from_node"].to_numpy(), lines["to_node"].to_numpy()), return_inverse=True
        )
        self.ends, self.nodes = ends.reshape(2, count).astype(np.int32), len(nodes)
        self.names = lines["line"].to_numpy()
        self.susceptance = 100 / lines["reactance_pu"].to_numpy()
        self.islands, island = self._islands(np.ones(count, dtype=bool))
        incidence = sparse.csc_array(
            (np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), ends)), shape=(count, len(nodes))
        )
        reduced = incidence[:, np.setdiff1d(np.arange(len(nodes)), np.unique(island, return_index=True)[1])]
        # One fill-reducing order of the nodes serves all the factorisations.
        order = splu((reduced.T @ (reduced * self.susceptance[:, None])).tocsc(), permc_spec="MMD_AT_PLUS_A").perm_c
        self.incidence = reduced[:, np.argsort(order)].tocsr()
        self.transposed = self.incidence.T.tocsr()

    def _islands(self, in_service: Array) -> tuple[int, Array]:
        graph = sparse.csr_array((np.ones(in_service.sum()), tuple(self.ends[:, in_service])), shape=(self.nodes,) * 2)
        count, label = csgraph.connected_components(graph, directed=False)
        return count, label

    def _outages(self) -> Iterator[tuple[str, Array]]:
        """Each outage that splits no island, with the share of every line that remains."""
        names, circuits = self.names, np.maximum(self.lines["circuits"].to_numpy(), 1)
        singles = (
            (names[line], 1 - (np.arange(len(names)) == line) / circuits)
            for line in np.flatnonzero(self.lines["contingency"])
        )
        together = ((name, 1.0 - np.isin(names, members)) for name, members in self.groups.items())
        for outages in (singles, together):
            yield from ((name, left) for name, left in outages if self._islands(left > 0)[0] == self.islands)

    def _angles(self, left: Array, injection: Array) -> Array:
        """From a new factorisation of the grid that is left."""
        matrix = (self.transposed @ sparse.diags_array(self.susceptance * left) @ self.incidence).tocsc()
        # Grids are too sparse for supernodes to pay.
        factors = splu(matrix, "NATURAL", 0.01, relax=1, panel_size=1, options={"SymmetricMode": True})
        return np.asarray(factors.solve(injection))

    def worst_overloads(self, flow_mw: Array, factor: Array, enforced: Array) -> pl.DataFrame:
        """Arrays are (lines, steps)."""
        emergency = self.lines["emergency_capacity_mw"]
        ratings = (
            emergency.fill_null(self.lines[name]).to_numpy()[:, None] for name in ("capacity_mw", "reverse_capacity_mw")
        )
        forward, reverse = (
            np.where(enforced[:, None] & np.isfinite(mw), np.nan_to_num(mw, posinf=0) * factor, np.inf)
            for mw in ratings
        )
        steps, least_room = np.arange(flow_mw.shape[1]), np.minimum(forward - flow_mw, reverse + flow_mw).min(axis=1)
        worst, line, outage = np.zeros(len(steps)), np.full(len(steps), None), np.full(len(steps), None)
        for name, left in self._outages():
            # What the lost circuits carried must find its way through the grid that is left.
            lost = np.flatnonzero(left < 1)
            carried = (1 - left[lost, None]) * flow_mw[lost]
            spread = self.susceptance[:, None] * (self.incidence @ self._angles(left, self.incidence[lost].toarray().T))
            near = np.flatnonzero((np.abs(spread) @ np.abs(carried).max(axis=1) > least_room) & (left > 0))
            if not len(near):
                continue
            # A line that keeps some circuits keeps their share of both flow and rating.
            after = flow_mw[near] + spread[near] @ carried
            overload = np.maximum(after - forward[near], -after - reverse[near])
            at = overload.argmax(axis=0)
            higher = overload[at, steps] > worst
            worst[higher], line[higher], outage[higher] = (
                overload[at, steps][higher],
                self.names[near[at[higher]]],
                name,
            )
        return pl.DataFrame(
            {"line": line.tolist(), "outage": outage.tolist(), "overload_mw": worst},
            schema_overrides={"line": pl.String, "outage": pl.String},
        )

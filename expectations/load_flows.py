"""Load flows on a run's stored lines, without the solvers' code. Each outage gets a factorisation of its own."""

from collections.abc import Collection, Iterator
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

Array = NDArray[Any]


class StoredGrid:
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

    def _outages(self, only: Collection[str] | None = None) -> Iterator[tuple[str, Array]]:
        """Each outage that splits no island, with the share of every line that remains."""
        names, circuits = self.names, np.maximum(self.lines["circuits"].to_numpy(), 1)
        singles = (
            (names[line], 1 - (np.arange(len(names)) == line) / circuits)
            for line in np.flatnonzero(self.lines["contingency"])
        )
        together = ((name, 1.0 - np.isin(names, members)) for name, members in self.groups.items())
        for outages in (singles, together):
            wanted = ((name, left) for name, left in outages if only is None or name in only)
            yield from ((name, left) for name, left in wanted if self._islands(left > 0)[0] == self.islands)

    def _angles(self, left: Array, injection: Array) -> Array:
        """From a new factorisation of the grid that is left."""
        matrix = (self.transposed @ sparse.diags_array(self.susceptance * left) @ self.incidence).tocsc()
        # Grids are too sparse for supernodes to pay.
        factors = splu(matrix, "NATURAL", 0.01, relax=1, panel_size=1, options={"SymmetricMode": True})
        return np.asarray(factors.solve(injection))

    def _spread(self, left: Array) -> tuple[Array, Array]:
        """The lines that lose circuits, and (lines, those): where each MW that those circuits carried goes."""
        lost = np.flatnonzero(left < 1)
        angles = self._angles(left, self.incidence[lost].toarray().T)
        return lost, self.susceptance[:, None] * (self.incidence @ angles)

    def outage_factors(self, watched: dict[str, list[str]]) -> pl.DataFrame:
        """For the lines that are watched under each outage: their LODF for each of its members."""
        rows = []
        for outage, left in self._outages(watched):
            lost, spread = self._spread(left)
            for line in np.flatnonzero(np.isin(self.names, watched[outage])):
                lodfs = spread[line] * (1 - left[lost])
                rows += [(self.names[line], outage, *each) for each in zip(self.names[lost], lodfs, strict=True)]
        schema = {"line": pl.String, "outage": pl.String, "member": pl.String, "lodf": pl.Float64}
        return pl.DataFrame(rows, schema=schema, orient="row")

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
            lost, spread = self._spread(left)
            carried = (1 - left[lost, None]) * flow_mw[lost]
            near = np.flatnonzero((np.abs(spread) @ np.abs(carried).max(axis=1) > least_room) & (left > 0))
            if not len(near):
                continue
            # A line that keeps some circuits keeps their share of both flow and rating.
            after = flow_mw[near] + spread[near] @ carried
            overload = np.maximum(after - forward[near], -after - reverse[near])
            at = overload.argmax(axis=0)
            higher = overload[at, steps] > worst
            worst[higher] = overload[at, steps][higher]
            line[higher], outage[higher] = self.names[near[at[higher]]], name
        return pl.DataFrame(
            {"line": line.tolist(), "outage": outage.tolist(), "overload_mw": worst},
            schema_overrides={"line": pl.String, "outage": pl.String},
        )

"""Load flows on a run's stored lines, without the solvers' code.

The angles after an outage are guessed from the intact grid's, and count only if they balance every node of the grid
that is left. Otherwise, and for a group of lines, that grid gets a factorisation of its own.
"""

from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import SuperLU, splu

Array = NDArray[Any]
OUTAGES_A_BLOCK = 64
MISMATCH = 1e-9  # at a node, per MW moved
PAIRS_A_BLOCK = 2000
KEPT_CELLS = 16_000_000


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
        self.island_of = dict(zip(nodes, island.tolist(), strict=True))
        incidence = sparse.csc_array(
            (np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), ends)), shape=(count, len(nodes))
        )
        free = np.setdiff1d(np.arange(len(nodes)), np.unique(island, return_index=True)[1])
        reduced = incidence[:, free]
        # One fill-reducing order of the nodes serves all the factorisations.
        order = splu((reduced.T @ (reduced * self.susceptance[:, None])).tocsc(), permc_spec="MMD_AT_PLUS_A").perm_c
        self.incidence = reduced[:, np.argsort(order)].tocsr()
        self.free_nodes = nodes[free][np.argsort(order)]
        self.transposed = self.incidence.T.tocsr()
        self.flow_per_rad = sparse.csr_array(self.incidence * self.susceptance[:, None])

    def _islands(self, in_service: Array) -> tuple[int, Array]:
        graph = sparse.csr_array((np.ones(in_service.sum()), tuple(self.ends[:, in_service])), shape=(self.nodes,) * 2)
        count, label = csgraph.connected_components(graph, directed=False)
        return count, label

    def _factorised(self, left: Array | float) -> SuperLU:
        matrix = (self.transposed @ sparse.diags_array(self.susceptance * left) @ self.incidence).tocsc()
        # Grids are too sparse for supernodes to pay.
        return splu(matrix, "NATURAL", 0.01, relax=1, panel_size=1, options={"SymmetricMode": True})

    def _spread_afresh(self, left: Array) -> Array:
        """(lines, those that lose circuits): where each MW goes that those carried."""
        lost = np.flatnonzero(left < 1)
        return np.asarray(
            self.flow_per_rad @ self._factorised(left).solve(self.incidence[lost].toarray().T) * (1 - left[lost])
        )

    def _without(self, lines: Array) -> tuple[int, Array]:
        return self._islands(~np.isin(np.arange(len(self.names)), lines))

    def _splitting(self, suspects: Array) -> Array:
        """The suspects whose loss splits an island. All do, if each is the only tie between two parts."""
        if self._without(suspects)[0] == self.islands + len(suspects):
            return suspects
        return suspects[[self._without(line)[0] > self.islands for line in suspects]]

    def _singles(self, only: Collection[str] | None = None) -> Iterator[tuple[Array, Array]]:
        """Some lines whose outage splits no island, and (lines, those): where each MW goes that they carried."""
        wanted = np.flatnonzero(
            self.lines["contingency"].to_numpy() & (only is None or np.isin(self.names, list(only)))
        )
        intact, share = self._factorised(1.0), 1 / np.maximum(self.lines["circuits"].to_numpy(), 1)
        for start in range(0, len(wanted), OUTAGES_A_BLOCK):
            lost = wanted[start : start + OUTAGES_A_BLOCK]
            flows = self.flow_per_rad @ intact.solve(self.incidence[lost].toarray().T)
            elsewhere = 1 - share[lost] * flows[lost, np.arange(len(lost))]
            suspect = np.abs(elsewhere) < 1e-4
            kept = ~np.isin(lost, self._splitting(lost[suspect & (share[lost] == 1)])) if suspect.any() else ~suspect
            lost, spread = lost[kept], flows[:, kept] * (share[lost] / np.where(suspect, 1, elsewhere))[kept]
            # The circuits that are left must carry from end to end what the lost ones did.
            own = spread[lost, np.arange(len(lost))]
            mismatch = self.transposed @ spread - self.incidence[lost].toarray().T * share[lost] * (1 + own)
            for column in np.flatnonzero(~(np.abs(mismatch).max(axis=0, initial=0) <= MISMATCH)):
                spread[:, [column]] = self._spread_afresh(1 - share * (np.arange(len(share)) == lost[column]))
            whole = np.flatnonzero(share[lost] == 1)
            spread[lost[whole], whole] = -1
            yield lost, spread

    @cached_property
    def _kept_singles(self) -> list[tuple[Array, Array]] | None:
        return list(self._singles()) if len(self.names) ** 2 <= KEPT_CELLS else None

    def _together(self, only: Collection[str] | None = None) -> Iterator[tuple[str, Array, Array]]:
        """The same for each group, with its name."""
        for name, members in self.groups.items():
            lost = np.flatnonzero(np.isin(self.names, members))
            if len(lost) and (only is None or name in only) and self._without(lost)[0] == self.islands:
                spread = self._spread_afresh(1.0 - np.isin(self.names, members))
                spread[lost] = -np.eye(len(lost))
                yield name, lost, spread

    def outage_factors(self, watched: dict[str, list[str]]) -> pl.DataFrame:
        """For the lines that are watched under each outage: their LODF for each of its members."""
        place, rows = {name: index for index, name in enumerate(self.names)}, []
        singles = (
            (self.names[line], lost[[at]], spread[:, [at]])
            for lost, spread in self._singles(watched)
            for at, line in enumerate(lost)
        )
        for outage, lost, spread in chain(singles, self._together(watched)):
            for line in filter(place.__contains__, watched[outage]):
                rows += [(line, outage, *each) for each in zip(self.names[lost], spread[place[line]], strict=True)]
        schema = {"line": pl.String, "outage": pl.String, "member": pl.String, "lodf": pl.Float64}
        return pl.DataFrame(rows, schema=schema, orient="row")

    def flows(self, injection_mw: Array, shift_deg: Array) -> Array:
        """(lines, cases) in the intact grid, from (free_nodes, cases) and (lines, cases)."""
        shift_mw = self.susceptance[:, None] * np.radians(shift_deg)
        angles = self._factorised(1.0).solve(injection_mw + self.transposed @ shift_mw)
        return np.asarray(self.flow_per_rad @ angles - shift_mw)

    def outages(self) -> Iterator[tuple[str, Array, Array]]:
        """Each with the lines that it takes out, and (lines, those): where each MW goes that they carried."""
        for lost, spread in self._kept_singles or self._singles():
            yield from ((self.names[line], lost[[at]], spread[:, [at]]) for at, line in enumerate(lost))
        yield from self._together()

    def limits_mw(self, factor: Array, enforced: Array, permanent: bool = False) -> tuple[Array, Array]:
        """Forward and reverse, after an outage. Arrays are (lines, steps)."""
        emergency = self.lines["emergency_capacity_mw"]
        emergency = emergency.clear(len(emergency)) if permanent else emergency
        ratings = (
            emergency.fill_null(self.lines[name]).to_numpy()[:, None] for name in ("capacity_mw", "reverse_capacity_mw")
        )
        forward, reverse = (
            np.where(enforced[:, None] & np.isfinite(mw), np.nan_to_num(mw, posinf=0) * factor, np.inf)
            for mw in ratings
        )
        return forward, reverse

    def worst_overloads(self, flow_mw: Array, factor: Array, enforced: Array) -> pl.DataFrame:
        """Arrays are (lines, steps)."""
        forward, reverse = self.limits_mw(factor, enforced)
        steps, least_room = np.arange(flow_mw.shape[1]), np.minimum(forward - flow_mw, reverse + flow_mw).min(axis=1)
        worst, line, outage = np.zeros(len(steps)), np.full(len(steps), None), np.full(len(steps), None)
        largest_mw = np.abs(flow_mw).max(axis=1)

        def keep_worst(lines: Array, outages: Array, after_mw: Array) -> None:
            # A line that keeps some circuits keeps their share of both flow and rating.
            overload = np.maximum(after_mw - forward[lines], -after_mw - reverse[lines])
            at = overload.argmax(axis=0)
            higher = overload[at, steps] > worst
            worst[higher] = overload[at, steps][higher]
            line[higher], outage[higher] = self.names[lines[at[higher]]], outages[at[higher]]

        for lost, spread in self._kept_singles or self._singles():
            near = np.flatnonzero(np.abs(spread) * largest_mw[lost] > least_room[:, None])
            for start in range(0, len(near), PAIRS_A_BLOCK):
                row, column = np.divmod(near[start : start + PAIRS_A_BLOCK], len(lost))
                keep_worst(
                    row, self.names[lost[column]], flow_mw[row] + spread[row, column, None] * flow_mw[lost[column]]
                )
        for name, lost, spread in self._together():
            keep_worst(np.arange(len(spread)), np.full(len(spread), name), flow_mw + spread @ flow_mw[lost])
        return pl.DataFrame(
            {"line": line.tolist(), "outage": outage.tolist(), "overload_mw": worst},
            schema_overrides={"line": pl.String, "outage": pl.String},
        )

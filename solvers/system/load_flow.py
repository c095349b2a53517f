"""DC load flow on an AC grid of any number of islands, from one sparse factorisation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from gridmart.errors import InputError
from gridmart.solvers.algebra.arrays import Bools, Floats, Ids, Index, Ints, sum_by

BASE_MVA = 100.0


@dataclass(frozen=True)
class Lines:
    id: Ids
    from_node: Ints
    to_node: Ints
    reactance_pu: Floats
    resistance_pu: Floats
    capacity_mw: Floats
    reverse_capacity_mw: Floats
    emergency_capacity_mw: Floats  # NaN: the normal rating of each direction
    shift_deg: Floats
    shift_min_deg: Floats
    shift_max_deg: Floats
    circuits: Floats
    contingency: Bools
    fav_mw: Floats
    reverse_fav_mw: Floats
    published: Bools
    monitored: Bools  # enforced in redispatch
    is_out: Bools  # only in the system of a window, for which it is out of service

    def ratings_mw(self, after_outage: bool) -> tuple[Floats, Floats]:
        """Forward and reverse ratings, both positive."""
        if not after_outage:
            return self.capacity_mw, self.reverse_capacity_mw
        emergency, unset = self.emergency_capacity_mw, np.isnan(self.emergency_capacity_mw)
        return np.where(unset, self.capacity_mw, emergency), np.where(unset, self.reverse_capacity_mw, emergency)


class LoadFlow:
    def __init__(self, node_count: int, lines: Lines) -> None:
        self.node_count = node_count
        self.lines = lines
        self.susceptance_mw = np.where(lines.is_out, 0, BASE_MVA / lines.reactance_pu)  # per radian
        self.island_count, self.island = self.islands(slice(None))
        self.reference: Ints = np.unique(self.island, return_index=True)[1]

    def islands(self, kept: Index) -> tuple[int, Ints]:
        """With only these lines, as far as they are in service."""
        lines = np.arange(len(self.lines.id))[kept]
        lines = lines[~self.lines.is_out[lines]]
        return components(self.lines.from_node[lines], self.lines.to_node[lines], self.node_count)

    @cached_property
    def incidence(self) -> sparse.csr_array:
        """(lines, nodes): 1 where a line starts and -1 where it ends."""
        count = len(self.lines.id)
        nodes = np.column_stack([self.lines.from_node, self.lines.to_node]).ravel()
        data = np.tile([1.0, -1.0], count), nodes, np.arange(0, 2 * count + 1, 2)
        return sparse.csr_array(data, shape=(count, self.node_count))

    @cached_property
    def _factorisation(self) -> tuple[Ints, sparse.linalg.SuperLU | None]:
        free = np.setdiff1d(np.arange(self.node_count), self.reference)
        if not len(free):
            return free, None
        reduced = self.incidence[:, free]
        try:
            # The matrix is symmetric, and grids are too sparse for supernodes to pay.
            matrix = (reduced.T @ (reduced * self.susceptance_mw[:, None])).tocsc()
            return free, splu(matrix, "MMD_AT_PLUS_A", 0.01, relax=1, panel_size=1, options={"SymmetricMode": True})
        except RuntimeError as error:
            negative = ", ".join(self.lines.id[self.lines.reactance_pu < 0][:8])
            raise InputError(
                f"The load flow has no solution: negative reactances cancel others. Check {negative}."
            ) from error

    def angles_rad(self, injection_mw: Floats) -> Floats:
        """(cases, nodes) in and out. Each island's reference node takes up any imbalance."""
        free, factors = self._factorisation
        angles = np.zeros(injection_mw.shape)
        if factors is not None and len(injection_mw):
            angles[:, free] = factors.solve(injection_mw[:, free].T).T
        return angles

    def load_flow(self, injection_mw: Floats, shift_deg: Floats | float = 0.0) -> tuple[Floats, Floats]:
        """Angles by node and flows by line."""
        shift_mw = np.atleast_2d(self.susceptance_mw * np.radians(shift_deg))
        angles = self.angles_rad(injection_mw + shift_mw @ self.incidence)
        across = angles[:, self.lines.from_node] - angles[:, self.lines.to_node]
        return angles, self.susceptance_mw * across - shift_mw

    def transfers(self, lines: Ints) -> Floats:
        """(all lines, these): the flows when 1 MW is sent from each one's start to its end."""
        free, factors = self._factorisation
        assert factors is not None
        return np.asarray(self._flow_per_rad @ factors.solve(self.incidence[lines][:, free].toarray().T))

    @cached_property
    def _flow_per_rad(self) -> sparse.csr_array:
        return sparse.csr_array(self.incidence[:, self._factorisation[0]] * self.susceptance_mw[:, None])

    def sensitivities(self, patterns: Floats) -> Floats:
        """(patterns, lines): `patterns @ ptdf().T` without forming the PTDF."""
        mean = sum_by(patterns, self.island, self.island_count) / np.bincount(self.island)
        return self.load_flow(patterns - mean[:, self.island])[1]

    def ptdf(self, lines: Index = slice(None)) -> Floats:
        """(lines, nodes), against a withdrawal spread evenly over the island.

        That makes every entry independent of the reference node. Entries between islands are zero.
        """
        # The susceptance matrix is symmetric, so one solve gives a line's whole row.
        rows = self.angles_rad(self.incidence[lines].toarray()) * self.susceptance_mw[lines, None]
        island = self.island[self.lines.from_node[lines]]
        mean = rows.sum(axis=1) / np.bincount(self.island)[island]
        return np.where(self.island == island[:, None], rows - mean[:, None], 0.0)

    @cached_property
    def bridges(self) -> Bools:
        """Lines whose loss splits their island, found on the graph and not by a near-zero pivot.

        With the edges of a depth-first tree pointing down and all others up, a bridge is an edge
        whose ends lie in different strong components (Robbins' theorem).
        """
        root, in_service = self.node_count, np.flatnonzero(~self.lines.is_out)
        start, end = self.lines.from_node[in_service], self.lines.to_node[in_service]
        rooted = _graph(np.append(start, self.reference), np.append(end, [root] * self.island_count), root + 1)
        order, parent = csgraph.depth_first_order(rooted, root, directed=False)
        rank = np.argsort(order)
        upper, lower = np.where(rank[start] < rank[end], [start, end], [end, start])
        candidates = np.flatnonzero(parent[lower] == upper)
        in_tree = np.zeros(len(start), dtype=bool)
        in_tree[candidates[np.unique(lower[candidates], return_index=True)[1]]] = True
        oriented = _graph(np.where(in_tree, upper, lower), np.where(in_tree, lower, upper), root)
        _, component = csgraph.connected_components(oriented, connection="strong")
        return np.isin(np.arange(len(self.lines.id)), in_service[component[start] != component[end]])


def components(start: Ints, end: Ints, places: int) -> tuple[int, Ints]:
    """How many sets of places these edges join, and each place's set."""
    count, label = csgraph.connected_components(_graph(start, end, places), directed=False)
    return count, label.astype(np.intp)


def _graph(start: Ints, end: Ints, nodes: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(start)), (start.astype(np.int32), end.astype(np.int32))), shape=(nodes, nodes))

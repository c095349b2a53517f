"""The outages of a grid and what they do to flows (Weinhold 2022, A.1.2).

An outage has members: the lines that it takes out, or thins by one circuit. The flow on a line
after it is the flow before, plus an LODF times each member's flow before.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Bools, Floats, Ids, Ints, ids
from gridmart.solvers.system.load_flow import LoadFlow

Groups = dict[str, tuple[str, ...]]  # by name: the lines that go out together

INTACT = -1
DENSE_CELLS = 16_000_000  # up to this many LODFs are kept; beyond, rows are solved for when needed
BLOCK_CELLS = 2_000_000
STRONG_LODF = 0.02
OUTAGES_A_BLOCK = 64  # their load flows stay in the processor's cache


class _Survey(NamedTuple):
    compensation: sparse.csr_array
    strong: tuple[Ints, Ints, sparse.csr_array]
    dense: Floats | None


@dataclass(frozen=True)
class Spread:
    """Some outages, each with its effect on every line."""

    outage: Ints
    size: Ints  # by outage: how many members it has
    line: Ints  # by member
    lodf: Floats  # (members, lines)

    def after(self, flow_mw: Floats) -> Floats:
        """(outages, lines)."""
        change = self.lodf * flow_mw[self.line, None]
        if len(self.line) > len(self.outage):
            change = np.add.reduceat(change, np.cumsum(self.size) - self.size)
        change += flow_mw
        return change

    def only(self, kept: Bools) -> "Spread":
        members = np.repeat(kept, self.size)
        return Spread(self.outage[kept], self.size[kept], self.line[members], self.lodf[members])


class Outages:
    def __init__(self, grid: LoadFlow, named_groups: Groups) -> None:
        self.grid = grid
        lines = grid.lines
        lost_share = 1 / np.maximum(lines.circuits, 1)
        splits = grid.bridges & (lost_share == 1)
        singles = np.flatnonzero(lines.contingency & ~splits & ~lines.is_out)
        groups, splitting_groups = _groups(grid, named_groups)

        self.id = ids([*lines.id[singles], *groups])
        self.left_out = ids([*lines.id[lines.contingency & splits], *splitting_groups])
        self.member: Ints = np.concatenate([singles, *groups.values()])
        self.size = np.array([1] * len(singles) + [len(group) for group in groups.values()], dtype=np.intp)
        self.first: Ints = np.cumsum(self.size) - self.size
        self.lost_share = np.append(lost_share[singles], np.ones(len(self.member) - len(singles)))
        self.outage_of_member: Ints = np.repeat(np.arange(len(self.id)), self.size)

    def names(self, outage: Ints) -> Ids:
        """Ids by position, with None for the intact grid."""
        return np.append(self.id, ids([None]))[outage]

    def lodf(self, lines: Ints) -> Floats:
        """(lines, members). A bundle that loses a circuit is scaled back up to its full rating."""
        if self._survey.dense is not None:
            return self._survey.dense[lines]
        ptdf, ends = self.grid.ptdf(lines), self.grid.lines
        transfer = np.take(ptdf, ends.from_node[self.member], axis=1) - np.take(ptdf, ends.to_node[self.member], axis=1)
        return self._compensated(transfer, lines, np.arange(len(self.member)), self._survey.compensation)

    def spread(self, outage: Ints) -> Spread:
        members = self._members_of(outage)[1]
        if self._survey.dense is not None:
            lodf = self._by_member[members]
        else:
            compensation = self._survey.compensation[members][:, members]
            every_line = np.arange(len(self.grid.lines.id))
            lodf = self._compensated(self.grid.transfers(self.member[members]), every_line, members, compensation).T
        return Spread(outage, self.size[outage], self.member[members], lodf)

    @cached_property
    def _by_member(self) -> Floats:
        assert self._survey.dense is not None
        return np.ascontiguousarray(self._survey.dense.T)

    def blocks(self, lines: Ints) -> Iterator[Ints]:
        size = max(1, BLOCK_CELLS // max(len(self.member), self.grid.node_count))
        return (lines[start : start + size] for start in range(0, len(lines), size))

    def by_outage(self, by_member: Floats) -> Floats:
        if len(self.member) == len(self.id):
            return by_member
        return np.add.reduceat(by_member, self.first, axis=-1)

    def flows_after(self, flow_mw: Floats, lines: Ints) -> Floats:
        """(lines, outages) from one step's flows."""
        change = self.lodf(lines)
        change *= flow_mw[self.member]
        change = self.by_outage(change)
        change += flow_mw[lines, None]
        return change

    def pairs(self, line: Ints, outage: Ints, width: int | None = None) -> sparse.csr_array:
        """(pairs, lines): turns intact flows, or PTDFs, into those of each line after its outage.

        `width` makes room for further elements after the lines, which only the intact grid may be asked about.
        """
        pair, member = self._members_of(outage)
        factor = np.empty(len(pair))
        for block in self.blocks(np.unique(line[pair])):
            here = np.flatnonzero((line[pair] >= block[0]) & (line[pair] <= block[-1]))
            factor[here] = self.lodf(block)[np.searchsorted(block, line[pair[here]]), member[here]]
        return self._as_matrix(line, outage, factor, width)

    def _members_of(self, outage: Ints) -> tuple[Ints, Ints]:
        """For each member of each of these outages: its place among them, and the member."""
        size = np.append(self.size, 0)[outage]
        pair = np.repeat(np.arange(len(outage)), size)
        return pair, self.first[outage[pair]] + np.arange(len(pair)) - np.repeat(np.cumsum(size) - size, size)

    def _as_matrix(self, line: Ints, outage: Ints, factor: Floats, width: int | None = None) -> sparse.csr_array:
        pair, member = self._members_of(outage)
        cells = np.append(np.arange(len(line)), pair), np.append(line, self.member[member])
        shape = len(line), width or len(self.grid.lines.id)
        return sparse.csr_array((np.append(np.ones(len(line)), factor), cells), shape=shape)

    @property
    def strong(self) -> tuple[Ints, Ints, sparse.csr_array]:
        """The few (line, outage) pairs with a sizeable LODF, and their `pairs` matrix."""
        return self._survey.strong

    @cached_property
    def _survey(self) -> _Survey:
        """One load flow for each member: 1 MW sent from one of its ends to the other."""
        grid, every_line = self.grid, np.arange(len(self.grid.lines.id))
        dense = (
            np.empty((len(every_line), len(self.member))) if len(every_line) * len(self.member) <= DENSE_CELLS else None
        )
        compensations, found = [], []
        for start in range(0, len(self.id), OUTAGES_A_BLOCK):
            outages = np.arange(start, min(start + OUTAGES_A_BLOCK, len(self.id)))
            members = np.arange(self.first[start], self.first[outages[-1]] + self.size[outages[-1]])
            transfer = grid.transfers(self.member[members])
            compensations.append(self._compensation(transfer, members))
            lodf = self._compensated(transfer, every_line, members, compensations[-1])
            if dense is not None:
                dense[:, members[0] : members[-1] + 1] = lodf
            size = np.abs(lodf)
            if len(members) > len(outages):
                size = np.add.reduceat(size, self.first[outages] - members[0], axis=1)
            line, outage = np.divmod(np.flatnonzero(size >= STRONG_LODF), len(outages))
            pair, member = self._members_of(start + outage)
            found.append((line, start + outage, lodf[line[pair], member - members[0]]))
        line, outage, factor = (np.concatenate(part) for part in zip((np.zeros(0, int),) * 3, *found, strict=True))
        compensation = sparse.block_diag([sparse.csr_array((0, 0)), *compensations], format="csr")
        return _Survey(compensation, (line, outage, self._as_matrix(line, outage, factor)), dense)

    def _compensation(self, transfer: Floats, members: Ints) -> sparse.csr_array:
        """(members, members): the transfers that cancel each member's flow."""
        own, outage, share = transfer[self.member[members]], self.outage_of_member[members], self.lost_share[members]
        together = outage[:, None] == outage
        return sparse.csr_array(np.linalg.inv(np.eye(len(share)) - own * together * share) * share * together)

    def _compensated(self, transfer: Floats, lines: Ints, members: Ints, compensation: sparse.csr_array) -> Floats:
        """From the (lines, members) transfers to the LODFs."""
        is_diagonal = compensation.nnz == len(members)
        lodf = transfer * compensation.diagonal() if is_diagonal else np.ascontiguousarray(transfer @ compensation)
        # A line that is out carries nothing.
        row, column = np.nonzero((lines[:, None] == self.member[members]) & (self.lost_share[members] == 1))
        outage = self.outage_of_member[members]
        in_group = self.size[outage[column]] > 1
        for grouped_row, group in zip(row[in_group], outage[column[in_group]], strict=True):
            lodf[grouped_row, outage == group] = 0
        lodf[row, column] = -1
        return np.asarray(lodf)


def _groups(grid: LoadFlow, named_groups: Groups) -> tuple[dict[str, Ints], list[str]]:
    """The groups that leave every island whole, and the names of those that do not."""
    place = {line: index for index, line in enumerate(grid.lines.id)}
    usable, splitting = {}, []
    for name, lines in named_groups.items():
        members = np.array([place[line] for line in lines if line in place], dtype=np.intp)
        members = members[~grid.lines.is_out[members]]
        if grid.islands(np.setdiff1d(np.arange(len(place)), members))[0] > grid.island_count:
            splitting.append(name)
        elif len(members):
            usable[name] = members
    return usable, splitting

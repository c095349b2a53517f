"""The outages of a grid and what they do to flows (Weinhold 2022, A.1.2).

An outage has members: the lines that it takes out, or thins by one circuit. The flow on a line
after it is the flow before, plus an LODF times each member's flow before.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Floats, Ids, Ints, ids
from gridmart.solvers.system.load_flow import LoadFlow

Groups = dict[str, tuple[str, ...]]  # by name: the lines that go out together

INTACT = -1
DENSE_CELLS = 16_000_000  # up to this many LODFs are kept; beyond, rows are solved for when needed
BLOCK_CELLS = 2_000_000
STRONG_LODF = 0.02


class Outages:
    def __init__(self, grid: LoadFlow, named_groups: Groups) -> None:
        self.grid = grid
        lines = grid.lines
        lost_share = 1 / np.maximum(lines.circuits, 1)
        splits = grid.bridges & (lost_share == 1)
        singles = np.flatnonzero(lines.contingency & ~splits)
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
        if len(self.grid.lines.id) * len(self.member) <= DENSE_CELLS:
            return self._dense[lines]
        return self._solve_lodf(lines)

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

    def pairs(self, line: Ints, outage: Ints) -> sparse.csr_array:
        """(pairs, lines): turns intact flows, or PTDFs, into those of each line after its outage."""
        size = np.append(self.size, 0)[outage]
        pair = np.repeat(np.arange(len(line)), size)
        member = self.first[outage[pair]] + np.arange(len(pair)) - np.repeat(np.cumsum(size) - size, size)
        factor = np.empty(len(pair))
        for block in self.blocks(np.unique(line[pair])):
            here = np.flatnonzero((line[pair] >= block[0]) & (line[pair] <= block[-1]))
            factor[here] = self.lodf(block)[np.searchsorted(block, line[pair[here]]), member[here]]
        cells = np.append(np.arange(len(line)), pair), np.append(line, self.member[member])
        shape = len(line), len(self.grid.lines.id)
        return sparse.csr_array((np.append(np.ones(len(line)), factor), cells), shape=shape)

    @cached_property
    def strong(self) -> tuple[Ints, Ints, sparse.csr_array]:
        """The few (line, outage) pairs with a sizeable LODF, and their `pairs` matrix."""
        line, outage, matrices = [], [], []
        for block in self.blocks(np.arange(len(self.grid.lines.id))):
            row, column = np.nonzero(self.by_outage(np.abs(self.lodf(block))) >= STRONG_LODF)
            line.append(block[row])
            outage.append(column)
            matrices.append(self.pairs(block[row], column))
        return np.concatenate(line), np.concatenate(outage), sparse.vstack(matrices, format="csr")

    @cached_property
    def _dense(self) -> Floats:
        return self._solve_lodf(np.arange(len(self.grid.lines.id)))

    def _transfer(self, lines: Ints, members: Ints) -> Floats:
        """Flow on each line when 1 MW is sent from one end of each member to the other."""
        ptdf, ends = self.grid.ptdf(lines), self.grid.lines
        return np.take(ptdf, ends.from_node[members], axis=1) - np.take(ptdf, ends.to_node[members], axis=1)

    @cached_property
    def _compensation(self) -> tuple[Floats, list[tuple[slice, Floats]]]:
        """The transfers that cancel each member's flow: a factor for singles, a matrix for groups."""
        factor = np.ones(len(self.member))
        for block in self.blocks(np.flatnonzero(self.size[self.outage_of_member] == 1)):
            own = np.diagonal(self._transfer(self.member[block], self.member[block]))
            factor[block] = self.lost_share[block] / (1 - self.lost_share[block] * own)
        matrices: list[tuple[slice, Floats]] = []
        for outage in np.flatnonzero(self.size > 1):
            span = slice(self.first[outage], self.first[outage] + self.size[outage])
            own = self._transfer(self.member[span], self.member[span])
            matrices.append((span, np.linalg.inv(np.eye(len(own)) - own)))
        return factor, matrices

    def _solve_lodf(self, lines: Ints) -> Floats:
        factor, matrices = self._compensation
        lodf = self._transfer(lines, self.member)
        lodf *= factor
        for span, matrix in matrices:
            lodf[:, span] = lodf[:, span] @ matrix
        # A line that is out carries nothing.
        row, member = np.nonzero((lines[:, None] == self.member) & (self.lost_share == 1))
        in_group = self.size[self.outage_of_member[member]] > 1
        for grouped_row, outage in zip(row[in_group], self.outage_of_member[member[in_group]], strict=True):
            lodf[grouped_row, self.outage_of_member == outage] = 0
        lodf[row, member] = -1
        return lodf


def _groups(grid: LoadFlow, named_groups: Groups) -> tuple[dict[str, Ints], list[str]]:
    """The groups that leave every island whole, and the names of those that do not."""
    place = {line: index for index, line in enumerate(grid.lines.id)}
    usable, splitting = {}, []
    for name, lines in named_groups.items():
        members = np.array([place[line] for line in lines if line in place], dtype=np.intp)
        if grid.islands(np.setdiff1d(np.arange(len(place)), members))[0] > grid.island_count:
            splitting.append(name)
        elif len(members):
            usable[name] = members
    return usable, splitting

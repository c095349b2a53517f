"""An AC grid: its load flow, and its outages."""

import pickle
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

from gridmart.solvers.algebra.arrays import Bools
from gridmart.solvers.system.load_flow import Lines, LoadFlow
from gridmart.solvers.system.outages import Groups, Outages


class Grid(LoadFlow):
    def __init__(self, node_count: int, lines: Lines, groups: Groups) -> None:
        super().__init__(node_count, lines)
        self.groups = groups
        self._thinned: Grid | None = None

    @cached_property
    def outages(self) -> Outages:
        return Outages(self, self.groups)

    def without(self, is_out: Bools) -> "Grid":
        """The last such grid is kept, since a window's stages and often the next window have the same lines out."""
        if self._thinned is None or (self._thinned.lines.is_out != is_out).any():
            self._thinned = Grid(self.node_count, replace(self.lines, is_out=is_out), self.groups)
        return self._thinned

    def __reduce__(self) -> tuple[Any, ...]:
        """Factorisations do not travel. A worker makes its own once, and keeps them for the next window."""
        return _last_grid, (pickle.dumps((self.node_count, self.lines, self.groups)),)


@lru_cache(maxsize=1)
def _last_grid(pickled: bytes) -> Grid:
    return Grid(*pickle.loads(pickled))

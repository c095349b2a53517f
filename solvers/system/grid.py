"""An AC grid: its load flow, and its outages."""

import pickle
from functools import cached_property, lru_cache
from typing import Any

from gridmart.solvers.system.load_flow import Lines, LoadFlow
from gridmart.solvers.system.outages import Groups, Outages


class Grid(LoadFlow):
    def __init__(self, node_count: int, lines: Lines, groups: Groups) -> None:
        super().__init__(node_count, lines)
        self.groups = groups

    @cached_property
    def outages(self) -> Outages:
        return Outages(self, self.groups)

    def __reduce__(self) -> tuple[Any, ...]:
        """Factorisations do not travel. A worker makes its own once, and keeps them for the next window."""
        return _last_grid, (pickle.dumps((self.node_count, self.lines, self.groups)),)


@lru_cache(maxsize=1)
def _last_grid(pickled: bytes) -> Grid:
    return Grid(*pickle.loads(pickled))

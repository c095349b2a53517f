"""An AC grid: its load flow, and its outages."""

from functools import cached_property

from gridmart.solvers.system.load_flow import Lines, LoadFlow
from gridmart.solvers.system.outages import Groups, Outages


class Grid(LoadFlow):
    def __init__(self, node_count: int, lines: Lines, groups: Groups) -> None:
        super().__init__(node_count, lines)
        self.groups = groups

    @cached_property
    def outages(self) -> Outages:
        return Outages(self, self.groups)

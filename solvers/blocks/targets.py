"""Equalities that may be missed at a price, so that the stage stays feasible and says by how much."""

from dataclasses import dataclass

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, Ids
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import Program, Solution
from gridmart.solvers.system.results import Targets


@dataclass(frozen=True)
class Target:
    kind: str
    labels: Ids
    value: Expr
    target_mw: Floats
    penalty: float

    def read(self, solution: Solution) -> Targets:
        at, row = np.nonzero(~np.isnan(self.target_mw))
        kind, penalty = np.full(len(at), self.kind, dtype=object), np.full(len(at), self.penalty)
        return Targets(at, kind, self.labels[row], self.target_mw[at, row], solution[self.value][at, row], penalty)


def add_target(program: Program, kind: str, labels: Ids, value: Expr, target_mw: Floats, penalty: float) -> Target:
    """`target_mw` is (steps, rows), with NaN where there is none."""
    used = np.flatnonzero(~np.isnan(target_mw).all(axis=0))
    labels, value, target_mw = labels[used], value[used], target_mw[:, used]
    above, below = (program.add_variables(value.size) for _ in range(2))
    program.add_cost((above + below) * penalty)
    lower, upper = (np.where(np.isnan(target_mw), unbounded, target_mw) for unbounded in (-np.inf, np.inf))
    program.add_rows(kind.replace("_", " "), labels, value - above + below, lower, upper)
    return Target(kind, labels, value, target_mw, penalty)

"""Lost load and dumping (Schönheit et al. 2020, 2.1c), so that bad data shows as a place and an amount.

Beyond an area's demand, lost load would be a plant that relieves lines. Such supply is a far dearer last resort.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridmart.solvers.algebra.arrays import Floats, Ids, Ints
from gridmart.solvers.algebra.expr import Expr
from gridmart.solvers.algebra.program import FOLLOWS, TOLERANCE_MW, LazyRows, Program
from gridmart.solvers.system.settings import Costs


class WithinDemand(LazyRows):
    """A key is an area. Being lazy, these leave the price at `costs.lost_load` where all demand is just lost."""

    name = "lost load within demand"

    def __init__(self, labels: Ids, lost_load: Expr, demand_mw: Floats) -> None:
        self.labels, self.watched, self.demand_mw = labels, lost_load, demand_mw

    def violated(self, step: int, values: Floats) -> Ints:
        return np.flatnonzero(values > self.demand_mw[step] + TOLERANCE_MW)

    def terms(self, step: int, keys: Ints) -> sparse.csr_array:
        return sparse.eye_array(len(self.labels), format="csr")[keys]

    def bounds(self, step: int, keys: Ints) -> tuple[Floats, Floats]:
        return np.full(len(keys), -np.inf), self.demand_mw[step, keys]

    def label(self, key: int) -> str:
        return str(self.labels[key])


@dataclass(frozen=True)
class Shortfalls:
    """By price area."""

    missing: Expr  # lost load and the last resort together
    dumped: Expr


def add_shortfalls(program: Program, labels: Ids, costs: Costs, demand_mw: Floats, supply_mw: Floats) -> Shortfalls:
    """Among equal places, load is lost in proportion to `demand_mw`, and dumped in proportion to `supply_mw`."""
    missing, dumped = (
        program.add_variables(len(labels), size=np.where(size_mw > 0, size_mw, 1)) for size_mw in (demand_mw, supply_mw)
    )
    program.add_tie_break(missing * (1.0 * (demand_mw <= 0)) + dumped * (1.0 * (supply_mw <= 0)))
    last_resort = program.add_variables(len(labels), size=FOLLOWS)
    lost_load = missing - last_resort
    program.add_cost(lost_load * costs.lost_load + last_resort * costs.last_resort_per_mwh + dumped * costs.dumped)
    program.lazy.append(WithinDemand(labels, lost_load, demand_mw))
    return Shortfalls(missing, dumped)


def split_missing_mw(missing_mw: Floats, demand_mw: Floats) -> tuple[Floats, Floats]:
    """Into lost load and the last resort."""
    beyond_mw = missing_mw - demand_mw
    last_resort_mw = np.where(beyond_mw > 1e-9, beyond_mw, 0)
    return missing_mw - last_resort_mw, last_resort_mw

"""A base case that another scenario solved. Plants, demand, ratings and zones may differ, but not the grid's shape."""

from dataclasses import dataclass, replace

import numpy as np

from gridmart.errors import some
from gridmart.solvers.algebra.arrays import Floats, Ids, Ints
from gridmart.solvers.system.components import Links, System
from gridmart.solvers.system.load_flow import Lines
from gridmart.solvers.system.results import Dispatch, Result, Storage


@dataclass(frozen=True)
class Borrowing:
    """Where each of a scenario's plants and storages stands among the lender's; -1 for a new one."""

    plant: Ints
    storage: Ints

    @staticmethod
    def of(own: System, lender: System) -> "Borrowing":
        return Borrowing(_places(own.plants.id, lender.plants.id), _places(own.storages.id, lender.storages.id))

    def adapted(self, base: Result) -> Result:
        """A new plant is idle in it. Flows and injections stay the lender's."""

        def moved(table: Dispatch | Storage, places: Ints) -> dict[str, Floats]:
            return {name: np.pad(values, ((0, 0), (0, 1)))[:, places] for name, values in vars(table).items()}

        dispatch, storage = Dispatch(**moved(base.dispatch, self.plant)), Storage(**moved(base.storage, self.storage))
        return replace(base, dispatch=dispatch, storage=storage)


def _places(wanted: Ids, known: Ids) -> Ints:
    place = {name: index for index, name in enumerate(known)}
    return np.array([place.get(name, -1) for name in wanted], dtype=np.intp)


def unlike_grids(own: System, lender: System) -> str | None:
    """In words, if the lender's flows are no load flow of this grid."""
    for kind, ours, theirs in (("lines", own.lines, lender.lines), ("links", own.links, lender.links)):
        if (shape := _shape(ours)) != (other := _shape(theirs)):
            names = sorted({name for name, *_ in set(shape) ^ set(other)})
            return f"These {kind} differ: {some(names)}." if names else f"Its {kind} are in another order."
    return None


def _shape(branches: Lines | Links) -> list[tuple[str, int, int, float]]:
    physics = branches.reactance_pu if isinstance(branches, Lines) else branches.efficiency
    return list(zip(branches.id, branches.from_node, branches.to_node, physics, strict=True))

"""The loop that adds violated rows, which every back end uses."""

from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np

from gridmart.solvers.algebra.arrays import Floats
from gridmart.solvers.algebra.backends.flat import Cut, Flat
from gridmart.solvers.algebra.backends.live import Status
from gridmart.solvers.algebra.program import LazyRows


def optimise(run: Callable[[], Status], add_violated: Callable[[], object]) -> Status:
    """Solves again for as long as the optimum violates rows that the model lacks. `add_violated` says if it did."""
    while (status := run()) == Status.kOptimal and add_violated():
        pass
    return status


class MetRows:
    """The lazy rows that a model has met. `add` puts new ones into it."""

    def __init__(self, flat: Flat, add: Callable[[list[Cut]], None], by_step: bool) -> None:
        """`by_step` is for a model of the whole window. One of a single step keeps its rows from step to step."""
        self.flat, self._add, self._by_step = flat, add, by_step
        self.cuts: list[Cut] = []
        self._known: dict[int, dict[LazyRows, set[int]]] = defaultdict(dict)

    def add_violated(self, values: Iterable[tuple[int, Floats]], in_every_step: bool = False) -> bool:
        """`values` has steps, each with its columns."""
        cuts = [cut for step, each in values for cut in self.flat.violated(step, each, self._known_in(step))]
        if in_every_step:
            cuts += [more for cut in cuts for step in range(self.flat.steps) if (more := self._also_in(step, cut))]
        if cuts:
            self.cuts += cuts
            self._add(cuts)
        return bool(cuts)

    def _known_in(self, step: int) -> dict[LazyRows, set[int]]:
        return self._known[step if self._by_step else 0]

    def _also_in(self, step: int, cut: Cut) -> Cut | None:
        seen = self._known_in(step).setdefault(cut.family, set())
        keys = [key for key in cut.keys[np.isfinite(cut.bounds(step)).any(axis=0)].tolist() if key not in seen]
        seen.update(keys)
        return self.flat.cut(cut.family, step, np.array(keys)) if keys else None

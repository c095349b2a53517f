"""A scenario with its data, cut into stages and batches."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from gridmart.flows.study.file import Scenario
from gridmart.solvers.algebra.arrays import Floats
from gridmart.solvers.horizon import WindowRange, coarsened, storage_levels_mwh
from gridmart.solvers.stages import Stage, base_stages, plan, stage_facts
from gridmart.solvers.system.window import Window
from gridmart.warehouse.scenario.data import ScenarioData

# A cell is a plant, node or line in one step.
MOST_CELLS_A_BATCH = 400_000  # which bounds a worker's memory
LEAST_CELLS_A_BATCH = 150_000  # below this, an audit's fixed cost shows
CELLS_A_WINDOW = 2000  # stands for a window's fixed cost
BATCHES_WANTED = 16


@dataclass(eq=False)
class Job:
    scenario: Scenario
    data: ScenarioData
    data_fingerprint: str
    lender: "Job | None" = None  # whose base case it takes

    @property
    def name(self) -> str:
        return self.scenario.name

    @property
    def is_rolling(self) -> bool:
        return self.scenario.settings.horizon.mode == "rolling"

    @cached_property
    def stages(self) -> list[Stage]:
        lent = base_stages(self.lender.data.system, self.lender.scenario.settings) if self.lender else ()
        return plan(self.data.system, self.scenario.settings, lent)

    @property
    def windows(self) -> list[WindowRange]:
        return self.data.windows

    @property
    def cells(self) -> int:
        system = self.data.system
        return len(self.data.steps) * (len(system.plants.id) + len(system.nodes.id) + len(system.lines.id))

    @property
    def has_slow_windows(self) -> bool:
        system = self.data.system
        return bool(len(system.nodes.id) > 500 or (system.plants.binary.any() and self.cells > 2000))

    @cached_property
    def batches(self) -> list[list[WindowRange]]:
        """The same for any number of workers, so that results are too, and a stopped run finds its batches again."""
        if self.lender:  # the two share the base case's outputs
            return self.lender.batches
        count, cells = len(self.windows), self.cells / len(self.windows)
        least = 1 if self.has_slow_windows else math.ceil(LEAST_CELLS_A_BATCH / (cells + CELLS_A_WINDOW))
        size = max(1, min(max(count // BATCHES_WANTED, least), int(MOST_CELLS_A_BATCH / cells)))
        return [self.windows[start : start + size] for start in range(0, count, size)]

    @cached_property
    def keys(self) -> dict[str, str]:
        """By stage: a fingerprint of all that its result depends on. Scenarios share a stage with the same key."""
        keys: dict[str, str] = {}
        for stage in self.stages:
            keys[stage.name] = self._key(stage, [keys[name] for name in stage.needs])
        return keys

    def _key(self, stage: Stage, needed: list[str]) -> str:
        if self.lender and stage.is_borrowed:
            return self.lender.keys[stage.name]
        facts, unused = stage_facts(self.scenario.settings, stage, has_hooks=bool(self.scenario.hooks))
        return self.scenario.fingerprint(self.data_fingerprint, facts, needed, exclude=unused)

    @cached_property
    def fingerprint(self) -> str:
        return self.scenario.fingerprint(self.data_fingerprint, self.keys)

    @cached_property
    def levels_mwh(self) -> Floats | None:
        """Storage levels at the windows' edges, from a coarse run or the data."""
        data, settings = self.data, self.scenario.settings
        if settings.horizon.mode == "levels":
            return data.given_levels_mwh([*(window.first for window in self.windows), self.windows[-1].kept])
        if settings.horizon.mode != "coarse" or not len(data.system.storages.id):
            return None
        coarse = [
            coarsened(data.series(window.first, window.kept, settings.forecast), settings.horizon.coarse_hours)
            for window in self.windows
        ]
        return storage_levels_mwh(Window(data.system, settings, coarse[0]), coarse)

    def inputs(self, stage: Stage, batch: int, part: int) -> Window:
        """Over all the steps that the batch's windows plan."""
        data, settings = self.data, self.scenario.settings
        first, stop = self.batches[batch][0].first, self.batches[batch][-1].planned
        series = data.series(first, stop, forecast=settings.forecast and stage.role != "redispatch")
        domain = data.given_domain(first, stop) if stage.name == "market" else None
        window = Window(data.system, settings, series, stage.role, given_domain=domain, hooks=self.scenario.hooks)
        return replace(
            window, own_samples_mw=data.own_samples_mw(first, stop, part) if stage.name == "samples" else None
        )

    def hours(self, steps: list[int]) -> str:
        first, last = (self.data.data.tables["steps"]["time"][step] for step in (steps[0], steps[-1]))
        return (
            f"at {first:%Y-%m-%d %H:%M} UTC"
            if first == last
            else f"from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC"
        )

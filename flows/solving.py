"""A scenario's stages, cut into tasks whose results go to the spill."""

import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

from gridmart.errors import RunError
from gridmart.flows.processes import Workers
from gridmart.flows.study import Scenario
from gridmart.flows.worker import Task, solve_task
from gridmart.solvers.algebra.arrays import Floats
from gridmart.solvers.algebra.backends.flat import SolveError
from gridmart.solvers.horizon import Span, coarsened, spans, storage_levels_mwh
from gridmart.solvers.stages import Stage, plan
from gridmart.solvers.system.window import State, Window
from gridmart.warehouse.results.spill import Spill
from gridmart.warehouse.scenario.data import ScenarioData
from gridmart.warehouse.store.connection import file_errors

CELLS_A_TASK = 120_000  # plants, nodes and lines, times steps
TASKS_WANTED = 16


@dataclass
class Job:
    scenario: Scenario
    data: ScenarioData
    data_fingerprint: str

    @cached_property
    def stages(self) -> list[Stage]:
        return plan(self.data.system, self.scenario.settings)

    @cached_property
    def spans(self) -> list[Span]:
        return spans(self.data.steps["duration_hours"].to_numpy(), self.scenario.settings)

    @property
    def cells(self) -> int:
        system = self.data.system
        return len(self.data.steps) * (len(system.plants.id) + len(system.nodes.id) + len(system.lines.id))

    @cached_property
    def batches(self) -> list[list[Span]]:
        """The same for any number of workers, so that a stopped run finds its pieces again."""
        size = max(1, min(CELLS_A_TASK * len(self.spans) // self.cells, len(self.spans) // TASKS_WANTED))
        return [self.spans[start : start + size] for start in range(0, len(self.spans), size)]

    def key(self, stage: Stage) -> str:
        """Of all that a stage's result depends on. Scenarios share a stage with the same key."""
        settings = self.scenario.settings
        needed = [self.key(other) for other in self.stages if other.name in stage.needs]
        risky = stage.role == "market" and settings.uncertainty.risk is not None
        if (
            stage.recipe not in ("nodal", "zero_exchange")
            or risky
            or settings.horizon.mode == "coarse"
            or self.scenario.hooks
        ):
            unused = {"redispatch": {"enabled", "penalty", "cooperation"}} if stage.role != "redispatch" else None
            return self.scenario.fingerprint(self.data_fingerprint, stage.name, stage.recipe, needed, exclude=unused)
        securities = {"security", "base_case_security", "market_security", "redispatch_security", "report_n1"}
        unused_here = {**dict.fromkeys(("market", "ntc", "fbmc", "hybrid", "uncertainty"), True), "grid": securities}
        unused_here["redispatch"] = not settings.plants.headroom or {"enabled", "penalty", "cooperation"}
        facts = stage.recipe, settings.security(stage.role), settings.reports_n1, settings.uncertainty.risk is not None
        return self.scenario.fingerprint(self.data_fingerprint, *facts, exclude=unused_here)

    @cached_property
    def _levels_mwh(self) -> Floats | None:
        data, settings = self.data, self.scenario.settings
        if settings.horizon.mode != "coarse" or not len(data.system.storages.id):
            return None
        coarse = [
            coarsened(data.series(span.first, span.kept, settings.forecast), settings.horizon.coarse_hours)
            for span in self.spans
        ]
        return storage_levels_mwh(Window(data.system, settings, coarse[0]), coarse)

    def solve(self, stage: Stage, spill: Spill, workers: Workers, progress: Callable[[int, int], None]) -> int:
        """Solves the pieces that the spill lacks, and returns how many those were."""
        key, total = self.key(stage), len(self.batches) * stage.parts
        missing = [
            (batch, part)
            for batch in range(len(self.batches))
            for part in range(stage.parts)
            if not spill.has(key, batch, part)
        ]
        # A rolling window needs the state that the one before it leaves.
        rounds = [[piece] for piece in missing] if self.scenario.settings.horizon.mode == "rolling" else [missing]
        done = total - len(missing)
        try:
            for pieces in rounds:
                for (batch, part), piece in workers.map(solve_task, self._tasks(stage, pieces, spill)):
                    with file_errors(spill.folder):
                        spill.write(key, batch, part, piece)
                    progress(done := done + 1, total)
        except SolveError as error:
            raise RunError(f"{self._hours(error.steps)}: {error}") from error
        return len(missing)

    def _tasks(
        self, stage: Stage, pieces: list[tuple[int, int]], spill: Spill
    ) -> Iterator[tuple[tuple[int, int], Task]]:
        data, settings = self.data, self.scenario.settings
        keys = {other.name: self.key(other) for other in self.stages}
        for batch, part in pieces:
            own, index = self.batches[batch], batch * len(self.batches[0])
            first, stop = own[0].first, own[-1].planned
            series = data.series(first, stop, forecast=settings.forecast and stage.role != "redispatch")
            domain = data.given_domain(first, stop) if stage.name == "market" else None
            state = State(first_window=batch == 0)
            if batch and settings.horizon.mode == "rolling":
                state = pickle.loads(spill.read(keys[stage.name], batch - 1, "state"))
            levels = (
                None
                if stage.role == "redispatch" or self._levels_mwh is None
                else self._levels_mwh[index : index + len(own) + 1]
            )
            yield (
                (batch, part),
                Task(
                    stage=stage,
                    part=part,
                    window=Window(
                        data.system, settings, series, stage.role, given_domain=domain, hooks=self.scenario.hooks
                    ),
                    spans=[Span(span.first - first, span.kept - first, span.planned - first) for span in own],
                    earlier={name: spill.read(keys[name], batch, "plans") for name in stage.needs},
                    state=state,
                    levels_mwh=levels,
                ),
            )

    def _hours(self, steps: list[int]) -> str:
        first, last = (self.data.data.tables["steps"]["time"][step] for step in (steps[0], steps[-1]))
        return (
            f"at {first:%Y-%m-%d %H:%M} UTC"
            if first == last
            else f"from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC"
        )

"""A scenario's stages, cut into tasks."""

import pickle
from dataclasses import dataclass, replace
from functools import cached_property

from gridmart.flows.run.processes import Workers, default_workers
from gridmart.flows.run.worker import Task
from gridmart.flows.study.file import Scenario
from gridmart.solvers.algebra.arrays import Floats
from gridmart.solvers.borrowing import Borrowing
from gridmart.solvers.horizon import Span, coarsened, spans, storage_levels_mwh
from gridmart.solvers.stages import Stage, base_stages, plan
from gridmart.solvers.system.window import State, Window
from gridmart.warehouse.models.stretches import ROWS_A_STRETCH, Stretch
from gridmart.warehouse.results.spill import Spill
from gridmart.warehouse.scenario.data import ScenarioData

CELLS_A_TASK = 120_000  # plants, nodes and lines, times steps
TASKS_WANTED = 16
POOL_FROM_CELLS = 1_500_000  # below this, starting workers costs more than they save


@dataclass
class Job:
    scenario: Scenario
    data: ScenarioData
    data_fingerprint: str
    lender: "Job | None" = None  # whose base case it takes

    @property
    def name(self) -> str:
        return self.scenario.name

    @cached_property
    def stages(self) -> list[Stage]:
        lent = base_stages(self.lender.data.system, self.lender.scenario.settings) if self.lender else ()
        return plan(self.data.system, self.scenario.settings, lent)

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
        if self.lender:  # the two share the base case's pieces
            return self.lender.batches
        size = max(1, min(CELLS_A_TASK * len(self.spans) // self.cells, len(self.spans) // TASKS_WANTED))
        return [self.spans[start : start + size] for start in range(0, len(self.spans), size)]

    @cached_property
    def stretches(self) -> list[range]:
        """The batches that are stored together."""
        size = max(
            1, ROWS_A_STRETCH * len(self.data.steps) // (self.cells * len(self.stages) * self.batches[0][-1].kept)
        )
        return [range(start, min(start + size, len(self.batches))) for start in range(0, len(self.batches), size)]

    def steps_of(self, batches: range) -> Stretch:
        steps = self.data.steps["step"]
        return Stretch(steps[self.batches[batches[0]][0].first], steps[self.batches[batches[-1]][-1].kept - 1])

    @cached_property
    def keys(self) -> dict[str, str]:
        """By stage."""
        return {stage.name: self.key(stage) for stage in self.stages}

    def pieces(self, stage: Stage) -> int:
        return len(self.batches) * stage.parts

    def key(self, stage: Stage) -> str:
        """Of all that a stage's result depends on. Scenarios share a stage with the same key."""
        if self.lender and stage.is_borrowed:
            return self.lender.keys[stage.name]
        settings = self.scenario.settings
        has_risk = settings.uncertainty.risk is not None
        is_plain_nodal = (
            stage.recipe in ("nodal", "zero_exchange")
            and not (stage.role == "market" and has_risk)
            and settings.horizon.mode != "coarse"
            and not self.scenario.hooks
            and not settings.has_base_case_margins
        )
        of_redispatch_alone = {"enabled", "penalty", "cooperation"}
        if not is_plain_nodal:
            needed = [self.key(other) for other in self.stages if other.name in stage.needs]
            unused = {"redispatch": of_redispatch_alone, "reduction": True} if stage.role != "redispatch" else None
            return self.scenario.fingerprint(self.data_fingerprint, stage.name, stage.recipe, needed, exclude=unused)
        # Such a stage is the same whether it is a market or a base case, and whatever market follows it.
        ignored: dict[str, bool | set[str]] = dict.fromkeys(
            ("market", "base_case_from", "ntc", "fbmc", "hybrid", "uncertainty", "reduction"), True
        )
        ignored["grid"] = {"security", "base_case_security", "market_security", "redispatch_security", "report_n1"}
        ignored["redispatch"] = of_redispatch_alone if settings.plants.headroom else True
        facts = stage.recipe, settings.security(stage.role), settings.reports_n1, has_risk
        return self.scenario.fingerprint(self.data_fingerprint, *facts, exclude=ignored)

    @cached_property
    def _levels_mwh(self) -> Floats | None:
        data, settings = self.data, self.scenario.settings
        if settings.horizon.mode == "levels":
            return data.given_levels_mwh([*(span.first for span in self.spans), self.spans[-1].kept])
        if settings.horizon.mode != "coarse" or not len(data.system.storages.id):
            return None
        coarse = [
            coarsened(data.series(span.first, span.kept, settings.forecast), settings.horizon.coarse_hours)
            for span in self.spans
        ]
        return storage_levels_mwh(Window(data.system, settings, coarse[0]), coarse)

    def task(self, stage: Stage, batch: int, part: int, spill: Spill) -> Task:
        if self.lender and stage.is_borrowed:
            return self.lender.task(stage, batch, part, spill)
        data, settings, own = self.data, self.scenario.settings, self.batches[batch]
        first, stop = own[0].first, own[-1].planned
        series = data.series(first, stop, forecast=settings.forecast and stage.role != "redispatch")
        is_market = stage.name == "market"
        domain = data.given_domain(first, stop) if is_market else None
        state = State(first_window=batch == 0)
        if batch and settings.horizon.mode == "rolling":
            state = pickle.loads(spill.read(self.keys[stage.name], batch - 1, "state"))
        levels_mwh = None
        if stage.role != "redispatch" and self._levels_mwh is not None:
            first_span = batch * len(self.batches[0])
            levels_mwh = self._levels_mwh[first_span : first_span + len(own) + 1]
        window = Window(data.system, settings, series, stage.role, given_domain=domain, hooks=self.scenario.hooks)
        return Task(
            stage=stage,
            part=part,
            window=replace(window, own_samples_mw=data.own_samples_mw(first, stop, part))
            if stage.name == "samples"
            else window,
            spans=[Span(span.first - first, span.kept - first, span.planned - first) for span in own],
            earlier={name: spill.read(self.keys[name], batch, "plans") for name in stage.needs},
            state=state,
            levels_mwh=levels_mwh,
            borrowing=Borrowing.of(data.system, self.lender.data.system) if self.lender and is_market else None,
        )

    def hours(self, steps: list[int]) -> str:
        first, last = (self.data.data.tables["steps"]["time"][step] for step in (steps[0], steps[-1]))
        return (
            f"at {first:%Y-%m-%d %H:%M} UTC"
            if first == last
            else f"from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC"
        )


def stage_keys(jobs: list[Job]) -> set[str]:
    return {key for job in jobs for key in job.keys.values()}


def local_workers(jobs: list[Job], asked: int | None) -> Workers:
    """A long solve cannot be interrupted in this process, so only light work is done here."""
    cells = sum(job.cells * stage.parts for job in jobs for stage in job.stages)
    is_light = cells < POOL_FROM_CELLS and not any(map(_is_hard, jobs))
    if is_light and asked in (None, 1):
        return Workers()
    most_pieces = max(job.pieces(stage) for job in jobs for stage in job.stages)
    return Workers(min(asked or default_workers(), most_pieces))


def _is_hard(job: Job) -> bool:
    system = job.data.system
    is_large_milp = system.plants.binary.any() and job.cells > 2000
    return bool(is_large_milp or len(system.nodes.id) > 500 or job.stages[-1].parts > 4)

"""Plan: which tasks a group of scenarios still needs, and what each sends to its worker."""

import hashlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import polars as pl

from gridmart.flows.run.jobs import LEAST_CELLS_A_BATCH, Job
from gridmart.flows.run.worker import AuditedRun, AuditOrder, Order, SolveOrder, StageError
from gridmart.solvers.algebra.backends.flat import SolveError
from gridmart.solvers.borrowing import Borrowing
from gridmart.solvers.horizon import WindowRange
from gridmart.solvers.stages import Stage
from gridmart.warehouse.results.spill import OUTPUT_FILE, Spill

MOST_JOBS_A_GROUP = 32


@dataclass(frozen=True)
class Run:
    """A job's pending run."""

    job: Job
    row: Mapping[str, Any]  # of `meta.runs`
    system: Mapping[str, pl.DataFrame]  # its tables that no solver fills


def groups(jobs: list[Job]) -> Iterator[list[Job]]:
    """Small scenarios are audited and published together, since planning the queries is nearly all their cost."""
    group: list[Job] = []
    for job in jobs:
        together = [*group, job]
        is_small = all(len(each.batches) == 1 and not each.has_slow_windows for each in together)
        fits = len(together) <= MOST_JOBS_A_GROUP and sum(each.cells for each in together) <= LEAST_CELLS_A_BATCH
        if group and not (is_small and fits):
            yield group
            group = []
        group.append(job)
    if group:
        yield group


def audit_key(jobs: list[Job]) -> str:
    return hashlib.sha256(" ".join(job.fingerprint for job in jobs).encode()).hexdigest()[:24]


def audit_place(jobs: list[Job], batch: int) -> str:
    return Spill.place(audit_key(jobs), batch)


def audited_scopes(job: Job) -> set[str]:
    """Of the checks that see all they need in one of its batches."""
    if len(job.batches) == 1:
        return {"window", "linked", "run"}
    return {"window"} if job.is_rolling else {"window", "linked"}


class Solve(NamedTuple):
    job: Job
    stage: Stage
    batch: int
    part: int = 0

    @property
    def place(self) -> str:
        return Spill.place(self.job.keys[self.stage.name], self.batch, self.part)

    @property
    def earlier_stages(self) -> dict[str, str]:
        """By stage, the place of its output."""
        return {name: Spill.place(self.job.keys[name], self.batch) for name in self.stage.needs}

    @property
    def earlier_batch(self) -> str | None:
        """The place of the output whose state it starts from."""
        return self._replace(batch=self.batch - 1, part=0).place if self.batch and self.job.is_rolling else None

    def order(self) -> SolveOrder:
        job, stage = self.job, self.stage
        if job.lender and stage.is_borrowed:
            return self._replace(job=job.lender).order()
        windows, levels_mwh = job.batches[self.batch], None
        try:
            if stage.role != "redispatch" and job.levels_mwh is not None:
                levels_mwh = job.levels_mwh[self.batch * len(job.batches[0]) :][: len(windows) + 1]
        except SolveError as error:  # of the coarse run
            raise StageError(stage.name, error.reason, error.steps) from error
        first, lender = windows[0].first, job.lender if stage.name == "market" else None
        return SolveOrder(
            place=self.place,
            stage=stage,
            part=self.part,
            inputs=job.inputs(stage, self.batch, self.part),
            windows=[WindowRange(each.first - first, each.kept - first, each.planned - first) for each in windows],
            is_first=self.batch == 0,
            earlier_stages=self.earlier_stages,
            earlier_batch=self.earlier_batch,
            levels_mwh=levels_mwh,
            borrowing=Borrowing.of(job.data.system, lender.data.system) if lender else None,
        )


def _solves(job: Job, batch: int) -> list[Solve]:
    return [Solve(job, stage, batch, part) for stage in job.stages for part in range(stage.parts)]


@dataclass(eq=False)
class Task:
    batch: int
    solves: list[Solve]
    audits: list[Run]

    @property
    def jobs(self) -> list[Job]:
        return [run.job for run in self.audits] or [self.solves[0].job]

    @property
    def name(self) -> str:
        job, verbs = self.jobs[0], ["solve"] * bool(self.solves) + ["audit"] * bool(self.audits)
        name = f"{', '.join(each.name for each in self.jobs)}: {' and '.join(verbs)}"
        if len(job.batches) > 1:
            name += f" from {job.data.steps['time'][job.batches[self.batch][0].first]:%Y-%m-%d %H:%M} UTC"
        if len(self.solves) == 1 and not self.audits:
            stage, part = self.solves[0].stage, self.solves[0].part
            name += f" ({stage.name}, part {part + 1})" if stage.parts > 1 else f" ({stage.name})"
        return name

    @cached_property
    def gives(self) -> set[str]:
        return {solve.place for solve in self.solves}

    @cached_property
    def needs(self) -> set[str]:
        """The places of the outputs that it takes from other tasks."""
        places = {solve.place for run in self.audits for solve in _solves(run.job, self.batch)}
        for solve in self.solves:
            places.update(solve.earlier_stages.values(), filter(None, [solve.earlier_batch]))
        return places - self.gives

    def order(self, spill: Spill, shared_keys: Collection[str]) -> Order:
        """Outputs come back only if another task needs them: this batch's audit, or a scenario with the same key."""
        wanted = [each for each in self.solves if not self.audits or each.job.keys[each.stage.name] in shared_keys]
        return Order(
            solves=[solve.order() for solve in self.solves],
            audit=self._audit_order() if self.audits else None,
            given={place: spill.read(place, OUTPUT_FILE) for place in self.needs},
            wanted={solve.place for solve in wanted},
        )

    def _audit_order(self) -> AuditOrder:
        runs = []
        for run in self.audits:
            windows = run.job.batches[self.batch]
            system = {**run.system, "steps": run.system["steps"][windows[0].first : windows[-1].kept]}
            outputs = [(solve.stage, solve.place) for solve in _solves(run.job, self.batch)]
            runs.append(AuditedRun(run.row, system, outputs))
        return AuditOrder(audit_place(self.jobs, self.batch), runs, audited_scopes(self.jobs[0]), self.batch == 0)


def plan(runs: list[Run], spill: Spill, with_audit: bool) -> list[Task]:
    """The tasks whose files the spill lacks, each after the tasks that it needs."""
    jobs, tasks = [run.job for run in runs], []
    # What can run beside the rest of its batch gets a task of its own: a rolling stage, or a part of the samples.
    apart = any(job.is_rolling or job.stages[-1].parts > 1 for job in jobs)
    for batch in range(len(jobs[0].batches)):
        if spill.has(audit_place(jobs, batch)):
            continue
        missing = [solve for job in jobs for solve in _solves(job, batch) if not spill.has(solve.place)]
        whole = Task(batch, missing, runs if with_audit else [])
        tasks += [*(Task(batch, [solve], []) for solve in missing), replace(whole, solves=[])] if apart else [whole]
    return [task for task in tasks if task.solves or task.audits]

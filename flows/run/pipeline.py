"""The pipeline, written once: load, solve, store, check, publish.

Each step goes through a `Monitor`, which may simply call it or make it a Prefect task.
"""

import tempfile
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

from gridmart.errors import GridmartError, RunError
from gridmart.flows.run.checking import Checks
from gridmart.flows.run.gate_process import Gate
from gridmart.flows.run.loading import load_jobs
from gridmart.flows.run.monitor import Monitor
from gridmart.flows.run.processes import Workers, dask_workers
from gridmart.flows.run.solving import Job, local_workers, stage_keys
from gridmart.flows.run.storing import StudyRuns
from gridmart.flows.run.task_queue import Queue
from gridmart.flows.run.worker import StageError
from gridmart.flows.run.writer import Writer
from gridmart.flows.study.file import Study
from gridmart.flows.study.periods import resolve_period
from gridmart.solvers.stages import Stage
from gridmart.warehouse.inputs.loading import Dataset, DataSource, staged
from gridmart.warehouse.outputs.publish import check_target, publish
from gridmart.warehouse.outputs.targets import redacted
from gridmart.warehouse.results.spill import Spill
from gridmart.warehouse.store.connection import turn


@dataclass(frozen=True)
class RunOptions:
    scenarios: Sequence[str] = ()
    workers: int | None = None
    force: bool = False
    dask: str | None = None
    period: str | None = None
    moment: datetime | None = None  # that the period is relative to; now if unset
    time_zone: str | None = None  # of the period's days; the data set's if unset


@dataclass
class Outcome:
    study: str
    published: list[str] = field(default_factory=list)  # scenarios, unchanged ones included
    failures: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def load(source: DataSource, db: Path) -> Dataset:
    Gate.warm_up()
    with staged(source, db) as data:
        dataset = data.store()
    Checks(db, dataset).pass_inputs()
    return dataset


def run_study(study: Study, db: Path, options: RunOptions, monitor: Monitor) -> Outcome:
    """Raises InputError before anything is stored. A scenario that fails is in the outcome, and the others go on."""
    scenarios, period = study.select(options.scenarios), options.period or study.period
    if period is not None:
        time_zone = options.time_zone or study.source.options.time_zone
        start, end = resolve_period(period, options.moment or datetime.now(UTC), time_zone)
        scenarios = tuple(scenario.between(start, end) for scenario in scenarios)
    for target in study.targets:
        check_target(target, db)

    with Gate.in_use(), ExitStack() as stack:
        cluster = stack.enter_context(dask_workers(options.dask)) if options.dask else None
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="gridmart-")))
        dataset, jobs = monitor.step("load", partial(load_jobs, study, scenarios, db, folder))
        monitor.say(dataset.summary)
        for note in (*study.notes, *dataset.notes):
            monitor.warn(note)
        checks, spill = Checks(db, dataset, study.suites), Spill(db, study.name)
        checks.require_sound_suites()
        stack.enter_context(turn(db, spill.name))  # runs of one study queue
        runs = StudyRuns(db, study, dataset, appends=period is not None)
        stack.enter_context(runs.recording_errors())
        workers = cluster or local_workers(jobs, options.workers)
        outcome = _Scenarios(runs, checks, spill, workers, monitor, Outcome(study.name)).run(jobs, options.force)

    for target in study.targets if outcome.published else ():
        try:
            monitor.step(f"publish to {redacted(target)}", partial(publish, db, target))
            monitor.say(f"Published to {redacted(target)}.")
        except GridmartError as error:
            outcome.failures.append(str(error))
    return outcome


def _work(job: Job) -> int:
    """For the progress bar. Storing and checking a piece take about as long as solving it."""
    return 2 * sum(map(job.pieces, job.stages))


@dataclass
class _Scenarios:
    """One is checked while the next is solved."""

    runs: StudyRuns
    checks: Checks
    spill: Spill
    workers: Workers
    monitor: Monitor
    outcome: Outcome
    pending: dict[int, str] = field(default_factory=dict)  # by run: its scenario
    work_done: int = 0  # by the scenarios that have ended
    work_total: int = 0

    def run(self, jobs: list[Job], force: bool) -> Outcome:
        todo = self._begin(jobs, force)
        with closing(self.workers):
            self.work_total = sum(_work(job) for job in todo)
            while todo:
                job = todo.pop(0)
                queue = Queue(job, self.spill, self.workers)
                self.work_total -= sum(map(job.pieces, job.stages)) - len(queue.open)
                with closing(Writer(job, self.runs, self.checks, self.spill)) as writer:
                    if self._solve(queue, writer):
                        if not todo:
                            self.workers.close()  # storing and checking can use their memory
                        self._store(queue, writer)
                        self.spill.discard(*stage_keys([job]) - stage_keys(todo))
                self.work_done += queue.to_solve.total() + _work(job) // 2
                self._check_and_publish(wait=False)
        self._check_and_publish(wait=True)
        if not self.outcome.failures:
            self.spill.clear()
        self.outcome.published = [job.name for job in jobs if job.name in self.outcome.published]
        return self.outcome

    def _begin(self, jobs: list[Job], force: bool) -> list[Job]:
        """Returns those that need solving. Of a stopped run, only the pieces that they can use are kept."""
        unchanged = self.runs.begin(jobs, force)
        for name, run_id in unchanged.items():
            self.monitor.say(f"{name}: unchanged, so not solved again; --force would.")
            self._published(name, run_id)
        todo = [job for job in jobs if job.name not in unchanged]
        usable = set() if force else stage_keys(todo)
        self.spill.discard(*self.spill.keys() - usable)
        if todo:
            self.checks.start_inputs()
        return todo

    def _solve(self, queue: Queue, writer: Writer) -> bool:
        job = queue.job
        for stage in job.stages:
            label = f"{job.name}: {stage.name.replace('_', ' ')}"
            try:
                self.monitor.step(label, partial(self._solve_stage, queue, writer, stage, label))
            except RunError as error:
                problem = f"{stage.name}, {error}"
                if isinstance(error, StageError):
                    problem = f"{error.stage}, {job.hours(error.steps)}: {error}"
                self.outcome.failures.append(f"Scenario '{job.name}' failed in the stage {problem}")
                writer.close()
                self.runs.store_failure(job.name, problem)
                return False
        return True

    def _solve_stage(self, queue: Queue, writer: Writer, stage: Stage, label: str) -> None:
        queue.solve(stage, partial(self._advance, queue, writer))
        solved, total = queue.to_solve[stage.name], queue.job.pieces(stage)
        if not solved:
            self.monitor.say(f"{label} was solved before, and is reused.")
            return
        whose = " of the workers' time" if self.workers.count > 1 else ""
        resumed = f", resumed with {total - solved} of {total} parts done" if solved < total else ""
        self.monitor.say(f"{label} solved in {queue.seconds[stage.name]:.1f} s{whose}{resumed}.")

    def _advance(self, queue: Queue, writer: Writer) -> None:
        writer.take(queue.solved_stretches)
        solved = queue.to_solve.total() - len(queue.open)
        stored = _work(queue.job) // 2 * writer.stored // len(queue.job.stretches)
        self.monitor.progress(queue.job.name, self.work_done + solved + stored, self.work_total)

    def _store(self, queue: Queue, writer: Writer) -> None:
        name = queue.job.name
        run_id = self.monitor.step(f"{name}: store", partial(writer.finish, partial(self._advance, queue, writer)))
        self.checks.start_run(run_id, writer.clean)
        self.pending[run_id] = name

    def _check_and_publish(self, wait: bool) -> None:
        for run_id, name in list(self.pending.items()):
            if not wait and not self.checks.is_done(run_id):
                return
            del self.pending[run_id]
            try:
                tally = self.monitor.step(f"{name}: check and publish", partial(self.checks.publish_run, run_id))
            except RunError as error:
                self.outcome.failures.append(f"Scenario '{name}' (run {run_id}) is not published: {error}")
                self.runs.store_failure(name, str(error))
            else:
                self.monitor.say(f"{name}: {tally}; published as run {run_id}.")
                self._published(name, run_id)

    def _published(self, name: str, run_id: int) -> None:
        self.outcome.published.append(name)
        self.outcome.warnings += [f"{name}: {warning}" for warning in self.runs.warnings(run_id)]

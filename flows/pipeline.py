"""The pipeline, written once: load, solve each stage, store, check, publish.

Each step goes through a `Monitor`, which may simply call it or make it a Prefect task.
"""

import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import TypeVar

from gridmart.errors import GridmartError, InputError, RunError
from gridmart.flows.periods import resolve_period
from gridmart.flows.processes import Gate, Workers, dask_workers, default_workers, outcome
from gridmart.flows.solving import Job
from gridmart.flows.study import Scenario, Study
from gridmart.solvers.stages import Stage
from gridmart.warehouse.database import connect
from gridmart.warehouse.inputs.loading import Dataset, DataSource, staged
from gridmart.warehouse.outputs.publish import check_target, publish
from gridmart.warehouse.outputs.targets import redacted
from gridmart.warehouse.results import runs
from gridmart.warehouse.results.check_results import CheckResult, record_checks, run_warnings, tally
from gridmart.warehouse.results.runs import RunRecord
from gridmart.warehouse.results.spill import Spill
from gridmart.warehouse.scenario.data import ScenarioData
from gridmart.warehouse.scenario.extract import extract
from gridmart.warehouse.scenario.notes import scenario_notes, with_lost_load_last
from gridmart.warehouse.store.connection import Connection, file_errors, transaction, turn

Value = TypeVar("Value")
POOL_FROM_CELLS = 1_500_000  # below this, starting workers costs more than they save


class Monitor:
    """Runs the steps and hears what happens. This one is silent."""

    def step(self, name: str, work: Callable[[], Value]) -> Value:
        return work()

    def say(self, text: str) -> None:
        pass

    def warn(self, text: str) -> None:
        pass

    def progress(self, name: str, done: int, total: int) -> None:
        pass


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
    _pass_inputs(db, dataset, Gate.submit("check_dataset", db.absolute(), dataset.dataset_id))
    return dataset


def _pass_inputs(db: Path, dataset: Dataset, checked: Future[list[CheckResult]]) -> None:
    checks = outcome(checked)
    with connect(db, write=True) as con, transaction(con):
        record_checks(con, checks, dataset_id=dataset.dataset_id)
    if failed := [check for check in checks if check.fails]:
        raise RunError(f"the stored data set '{dataset.name}' fails {_described(failed)}")


def _described(checks: list[CheckResult]) -> str:
    return "; ".join(f"{check.name} with {check.offending_rows:,} rows, such as {check.example}" for check in checks)


def run_study(study: Study, db: Path, options: RunOptions, monitor: Monitor) -> Outcome:
    """Raises InputError before anything is stored. A scenario that fails is in the outcome, and the others go on."""
    scenarios = study.select(options.scenarios)
    period = options.period or study.period
    if period is not None:
        start, end = resolve_period(
            period, options.moment or datetime.now(UTC), options.time_zone or study.source.options.time_zone
        )
        scenarios = tuple(
            replace(each, settings=each.settings.model_copy(update={"steps": None, "start": start, "end": end}))
            for each in scenarios
        )
    for target in study.targets:
        check_target(target, db)
    try:
        with ExitStack() as stack:
            Gate.warm_up()
            cluster = stack.enter_context(dask_workers(options.dask)) if options.dask else None
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="gridmart-")))
            dataset, jobs = monitor.step("load", partial(_load, study, scenarios, db, folder))
            monitor.say(dataset.summary)
            for note in (*study.notes, *dataset.notes):
                monitor.warn(note)
            if study.suites:
                outcome(Gate.submit("check_definitions", db.absolute(), study.suites))
            run = _Run(
                study,
                db,
                dataset,
                options.force,
                period is not None,
                monitor,
                Spill(db, study.name),
                Outcome(study.name),
            )
            stack.enter_context(turn(db, run.spill.name))  # runs of one study queue
            run.all(jobs, cluster or _local_workers(jobs, options.workers))
    except KeyboardInterrupt:
        Gate.close()
        raise
    for target in study.targets if run.outcome.published else ():
        try:
            monitor.step(f"publish to {redacted(target)}", partial(publish, db, target))
            monitor.say(f"Published to {redacted(target)}.")
        except GridmartError as error:
            run.outcome.failures.append(str(error))
    return run.outcome


def _load(study: Study, scenarios: Sequence[Scenario], db: Path, folder: Path) -> tuple[Dataset, list[Job]]:
    """The data set is stored only once every scenario is known to fit it."""
    with staged(study.source, db) as data:
        with data.read() as (con, dataset_id), file_errors(folder):
            extracted = extract(con, dataset_id, folder)
        jobs, problems = [], []
        for scenario in scenarios:
            try:
                fitted = replace(scenario, settings=with_lost_load_last(scenario.settings, extracted))
                jobs.append(Job(fitted, ScenarioData(extracted, fitted.settings), data.fingerprint))
            except InputError as error:
                problems.append(f"{study.file}, [scenario.{scenario.family}]: {error}")
        if problems:
            raise InputError("\n".join(dict.fromkeys(problems)))
        return data.store(study.name, study.models), jobs


def _local_workers(jobs: list[Job], asked: int | None) -> Workers:
    """A long solve cannot be interrupted in this process, so only light work is done here."""
    hard = any(
        (job.data.system.plants.binary.any() and job.cells > 2000)
        or len(job.data.system.nodes.id) > 500
        or job.stages[-1].parts > 4
        for job in jobs
    )
    light = not hard and sum(job.cells * sum(stage.parts for stage in job.stages) for job in jobs) < POOL_FROM_CELLS
    if light and asked in (None, 1):
        return Workers()
    return Workers(
        min(asked or default_workers(), max(len(job.batches) * stage.parts for job in jobs for stage in job.stages))
    )


@dataclass
class _Run:
    study: Study
    db: Path
    dataset: Dataset
    force: bool
    appends: bool
    monitor: Monitor
    spill: Spill
    outcome: Outcome
    pending: list[tuple[Job, int, Future[list[CheckResult]]]] = field(default_factory=list)
    inputs: Future[list[CheckResult]] | None = None

    def all(self, jobs: list[Job], workers: Workers) -> None:
        todo = self._begin(jobs)
        if todo:
            self.inputs = Gate.submit("check_dataset", self.db.absolute(), self.dataset.dataset_id)
        try:
            for index, job in enumerate(todo):
                if self._solve(job, workers, last=job is todo[-1]):
                    self.spill.discard(*self._keys([job]) - self._keys(todo[index + 1 :]))
                while self.pending and self.pending[0][2].done():
                    self._conclude()
        finally:
            workers.close()
        while self.pending:
            self._conclude()
        if not self.outcome.failures:
            self.spill.clear()
        self.outcome.published = [job.scenario.name for job in jobs if job.scenario.name in self.outcome.published]

    @staticmethod
    def _keys(jobs: list[Job]) -> set[str]:
        return {job.key(stage) for job in jobs for stage in job.stages}

    def _record(self, job: Job) -> RunRecord:
        scenario = job.scenario
        checks = [model.source for model in self.study.models if model.kind in ("check", "warning")]
        checks += [repr(replace(suite, origin="")) for suite in self.study.suites]
        fingerprint = scenario.fingerprint(self.dataset.dataset_id, scenario.sweep, self.appends, checks)
        return RunRecord(
            self.study.name,
            scenario.name,
            self.dataset.dataset_id,
            fingerprint,
            scenario.settings,
            scenario.sweep,
            self.appends,
        )

    def _begin(self, jobs: list[Job]) -> list[Job]:
        """Clears what a killed run of this study left, and returns the jobs that need solving."""
        study = self.study
        with connect(self.db, write=True) as con, transaction(con):
            stale = con.execute(
                "select run_id from meta.runs where study = ? and status = 'pending'", [study.name]
            ).fetchall()
            runs.delete_runs(con, [run_id for (run_id,) in stale])
            con.execute(
                "insert or replace into meta.studies values (?, ?, ?)",
                [study.name, study.baseline, [each.name for each in study.scenarios]],
            )
            latest = runs.latest_published(con, study.name)
            same = [
                job
                for job in jobs
                if not self.force and latest.get(job.scenario.name, (0, ""))[1] == self._record(job).fingerprint
            ]
            for job in same:
                self.monitor.say(f"{job.scenario.name}: unchanged, so not solved again; --force would.")
                self._published(con, job, latest[job.scenario.name][0])
        todo = [job for job in jobs if job.scenario.name not in self.outcome.published]
        self.spill.discard(*self.spill.keys() - (set() if self.force else self._keys(todo)))
        return todo

    def _solve(self, job: Job, workers: Workers, last: bool) -> bool:
        name = job.scenario.name
        for stage in job.stages:
            label = f"{name}: {stage.name.replace('_', ' ')}"
            try:
                self.monitor.step(label, partial(self._solve_stage, job, stage, label, workers))
            except RunError as error:
                self.outcome.failures.append(f"Scenario '{name}' failed in the stage {stage.name}, {error}")
                with connect(self.db, write=True) as con:
                    runs.register(con, self._record(job), error=f"{stage.name}, {error}")
                return False
        if last:
            workers.close()  # storing and checking can use their memory
        run_id = self.monitor.step(f"{name}: store", partial(self._store, job))
        self.pending.append((job, run_id, self._submit_checks(run_id)))
        return True

    def _solve_stage(self, job: Job, stage: Stage, label: str, workers: Workers) -> None:
        started, total = time.perf_counter(), len(job.batches) * stage.parts
        solved = job.solve(stage, self.spill, workers, partial(self.monitor.progress, label))
        resumed = f", resumed with {total - solved} of {total} parts done" if solved < total else ""
        self.monitor.say(
            f"{label} solved in {time.perf_counter() - started:.1f} s{resumed}."
            if solved
            else f"{label} was solved before, and is reused."
        )

    def _store(self, job: Job) -> int:
        keys = {stage: job.key(stage) for stage in job.stages}
        notes = list(dict.fromkeys(note for key in keys.values() for note in self.spill.notes(key)))
        notes += scenario_notes(job.data, len(job.spans))
        files = {stage: self.spill.tables(key) for stage, key in keys.items() if stage.name != "reference"}
        with connect(self.db, write=True) as con:
            return runs.store(con, self._record(job), job.data, files, notes, self.dataset.time_zone)

    def _submit_checks(self, run_id: int) -> Future[list[CheckResult]]:
        return Gate.submit("check_run", self.db.absolute(), run_id, self.study.suites)

    def _conclude(self) -> None:
        job, run_id, checked = self.pending.pop(0)
        try:
            self.monitor.step(
                f"{job.scenario.name}: check and publish", partial(self._check_and_publish, job, run_id, [checked])
            )
        except RunError as error:
            self.outcome.failures.append(f"Scenario '{job.scenario.name}' (run {run_id}) is not published: {error}")

    def _check_and_publish(self, job: Job, run_id: int, submitted: list[Future[list[CheckResult]]]) -> None:
        """`submitted` is used up by the first attempt, so that another checks afresh."""
        if self.inputs is not None:
            inputs, self.inputs = self.inputs, None
            try:
                _pass_inputs(self.db, self.dataset, inputs)
            except RunError:
                self.inputs = Gate.submit("check_dataset", self.db.absolute(), self.dataset.dataset_id)
                raise
        checks = outcome(submitted.pop() if submitted else self._submit_checks(run_id))
        failed = [check for check in checks if check.fails]
        error = f"it fails {_described(failed)}. `mart.checks` and these views have the details." if failed else None
        with connect(self.db, write=True) as con:
            runs.conclude(con, run_id, checks, error)
            if error:
                raise RunError(error)
            self.monitor.say(f"{job.scenario.name}: {tally(con, run_id)}; published as run {run_id}.")
            self._published(con, job, run_id)

    def _published(self, con: Connection, job: Job, run_id: int) -> None:
        name = job.scenario.name
        self.outcome.published.append(name)
        self.outcome.warnings += [f"{name}: {warning}" for warning in run_warnings(con, run_id)]

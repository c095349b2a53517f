"""The pipeline, written once: load, store, then for each group of scenarios plan, execute and publish.

Each step goes through a `Monitor`, which may simply call it or make it a Prefect task.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path

from gridmart.errors import GridmartError, InputError, RunError
from gridmart.expectations.gate import count_inputs
from gridmart.flows.run import publishing, worker
from gridmart.flows.run.executing import Seconds, execute, local_workers
from gridmart.flows.run.jobs import Job
from gridmart.flows.run.loading import loaded
from gridmart.flows.run.monitor import InParts, Monitor
from gridmart.flows.run.processes import Gate, Workers, dask_workers
from gridmart.flows.run.storing import StudyRuns, store
from gridmart.flows.run.tasks import Run, Task, audit_key, groups, plan
from gridmart.flows.study.file import Study
from gridmart.flows.study.periods import resolve_period
from gridmart.flows.study.regions import grown_region
from gridmart.warehouse.growth.calendar import DAY
from gridmart.warehouse.growth.region import Region
from gridmart.warehouse.inputs.loading import Dataset, DataSource, staged
from gridmart.warehouse.outputs.publish import check_target, publish
from gridmart.warehouse.outputs.targets import redacted
from gridmart.warehouse.results.check_results import failures, record_checks
from gridmart.warehouse.results.spill import Spill
from gridmart.warehouse.results.static_tables import static_tables
from gridmart.warehouse.results.warnings import said_once
from gridmart.warehouse.store.connection import transaction, turn

Span = tuple[datetime, datetime]
SOLVING_SHARE = 0.85  # of a scenario's progress bar; the rest is publishing


@dataclass(frozen=True)
class RunOptions:
    scenarios: Sequence[str] = ()
    workers: int | None = None
    force: bool = False
    dask: str | None = None
    period: str | None = None
    moment: datetime | None = None  # that the period is relative to; now if unset
    time_zone: str | None = None  # of the period's days; the data set's if unset

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError("The number of workers must be at least 1.")


@dataclass
class Outcome:
    study: str
    published: list[str] = field(default_factory=list)  # scenarios, unchanged ones included
    given: list[str] = field(default_factory=list)  # those of them with a given dispatch
    sampled: list[str] = field(default_factory=list)  # and those with a sample
    failures: list[str] = field(default_factory=list)
    found: list[tuple[str, str]] = field(default_factory=list)  # warnings, each after its scenario
    notes: list[str] = field(default_factory=list)  # warnings that belong to no scenario

    @property
    def warnings(self) -> list[str]:
        return [*said_once(self.found, self.published), *self.notes]

    def join(self, other: "Outcome") -> None:
        """With that of a further part of the period."""
        for name in ("published", "given", "sampled", "failures", "found", "notes"):
            setattr(self, name, list(dict.fromkeys(getattr(self, name) + getattr(other, name))))


def load(source: DataSource, db: Path) -> Dataset:
    Gate.warm_up()
    with staged(source, db) as data, data.stored() as (con, dataset), transaction(con):
        (checks,) = publishing.judged(count_inputs(con, dataset.dataset_id))
        record_checks(con, checks, "dataset_id", dataset.dataset_id)
    if failed := failures(checks):
        raise RunError(f"the stored data set '{dataset.name}' fails {failed}")
    return dataset


def run_study(study: Study, db: Path, options: RunOptions, monitor: Monitor) -> Outcome:
    """Raises InputError before anything is stored. A scenario that fails is in the outcome, and the others go on."""
    study.select(options.scenarios)
    period, time_zone = options.period or study.period, options.time_zone or study.source.options.time_zone
    span = None if period is None else resolve_period(period, options.moment or datetime.now(UTC), time_zone)
    for target in study.targets:
        check_target(target, db)
    if span and (region := grown_region(study.source, *(days := (span[0].date(), span[1].date())))):
        run = _run_as_one if study.has_sample else _run_in_parts
        outcome = run(study, region, *days, db, options, monitor)
    else:
        outcome = _run_span(study, span, db, options, monitor)
    if outcome.published:
        publish_to_targets(study, db, monitor, outcome)
    return outcome


def publish_to_targets(study: Study, db: Path, monitor: Monitor, outcome: Outcome) -> None:
    for target in study.targets:
        try:
            monitor.step(f"publish to {redacted(target)}", partial(publish, db, target, study.published_marts))
            monitor.say(f"Published to {redacted(target)}.")
        except GridmartError as error:
            outcome.failures.append(str(error))


def _run_in_parts(
    study: Study, region: Region, first: date, stop: date, db: Path, options: RunOptions, monitor: Monitor
) -> Outcome:
    """The case's own days run on the case, and the later ones on what grows from its history."""
    beyond = max(first, region.first_day_beyond) if region.has_own_steps(first, first + DAY) else first
    region.require_enough(beyond, stop)
    outcome, monitor = Outcome(study.name), InParts(monitor)
    if beyond > first:
        outcome.join(_run_span(study, _span(study, first, beyond), db, options, monitor))
    for part in region.parts(beyond, stop):
        outcome.join(run_grown(study, region, *part, db, options, monitor))
    outcome.notes += region.warnings(beyond, stop)
    return outcome


def _run_as_one(
    study: Study, region: Region, first: date, stop: date, db: Path, options: RunOptions, monitor: Monitor
) -> Outcome:
    """A sample is drawn from one data set, which has the last day's fleets and the mean of the period's fits."""
    with ExitStack() as stack:

        def grow() -> DataSource:
            region.require_enough(first, stop)
            return stack.enter_context(region.data_source(first, stop, parameters=region.mean_fit(first, stop)))

        source = monitor.step(f"grow from {first} to {stop - DAY}", grow)
        outcome = _run_span(replace(study, source=source), _span(study, first, stop), db, options, monitor)
    outcome.notes += region.warnings(first, stop)
    return outcome


def run_grown(
    study: Study, region: Region, first: date, stop: date, db: Path, options: RunOptions, monitor: Monitor
) -> Outcome:
    """One of the region's parts. Nothing is published to the study's targets."""
    with ExitStack() as stack:
        name = f"grow from {first} to {stop - DAY}"
        source = monitor.step(name, lambda: stack.enter_context(region.data_source(first, stop)))
        return _run_span(replace(study, source=source), _span(study, first, stop), db, options, monitor)


def _span(study: Study, first: date, stop: date) -> Span:
    return resolve_period(f"{first}..{stop - DAY}", datetime.now(UTC), study.source.options.time_zone)


def _run_span(study: Study, span: Span | None, db: Path, options: RunOptions, monitor: Monitor) -> Outcome:
    scenarios = tuple(each if span is None else each.between(*span) for each in study.select(options.scenarios))
    Gate.warm_up()
    with ExitStack() as stack:
        cluster = stack.enter_context(dask_workers(options.dask)) if options.dask else None
        data, jobs = monitor.step("load", lambda: stack.enter_context(loaded(study, scenarios, db)))
        spill = Spill(db, study.name)
        stack.enter_context(turn(db, spill.name))  # runs of one study queue
        workers = stack.enter_context(closing(cluster or local_workers(jobs, options.workers)))
        if data.is_new or options.force:
            workers.warm_up(worker.__name__, "pandas")  # DuckDB and Arrow look for pandas on first use
        runs = monitor.step("store", partial(store, data, study, jobs, span is not None, options.force))
        monitor.say(runs.dataset.summary)
        for note in (*study.notes, *runs.dataset.notes):
            monitor.warn(note)
        with runs.recording_errors():
            return _Scenarios(runs, spill, workers, monitor, Outcome(study.name)).run(jobs, options.force)


@dataclass
class _Scenarios:
    runs: StudyRuns
    spill: Spill
    workers: Workers
    monitor: Monitor
    outcome: Outcome
    todo: list[Job] = field(default_factory=list)
    progress: dict[Job, float] = field(default_factory=dict)  # from 0 to 1

    def run(self, jobs: list[Job], force: bool) -> Outcome:
        for name, warnings in self.runs.unchanged.items():
            self.monitor.say(f"{name}: unchanged, so not solved again; --force would.")
            self._published(name, warnings)
        self.todo = [job for job in jobs if job.name in self.runs.pending]
        self.progress = dict.fromkeys(self.todo, 0.0)
        self.spill.keep_only(() if force else self._usable_keys())
        # What a study adds could fail on one scenario's rows, and must not take the others with it.
        is_plain = not (self.runs.study.models or self.runs.study.suites)
        for group in list(groups(self.todo)) if is_plain else [[job] for job in self.todo]:
            self._run_group(group)
        if not self.outcome.failures:
            self.spill.keep_only(())
        published = [job for job in jobs if job.name in self.outcome.published]
        self.outcome.published = [job.name for job in published]
        self.outcome.given = [job.name for job in published if job.scenario.settings.market == "given"]
        self.outcome.sampled = [job.name for job in published if job.scenario.settings.sample.applies]
        return self.outcome

    def _usable_keys(self) -> set[str]:
        """The keys of the scenarios that are not stored yet. A failed one resumes in the next run."""
        return {key for job in self.todo for key in (*job.keys.values(), audit_key([job]))}

    def _run_group(self, jobs: list[Job]) -> None:
        is_alone = len(jobs) == 1
        group = [Run(job, self.runs.pending[job.name], static_tables(job.data, job.stages)) for job in jobs]
        group = [run for run in group if self._solve(run, with_audit=is_alone)]
        if group and (is_alone or self._execute(group, plan(group, self.spill, with_audit=True)) is not None):
            if jobs[-1] is self.todo[-1]:
                self.workers.close()  # publishing can use their memory
            self._publish(group)
        for job in jobs:
            self._advance(job, 1)

    def _execute(self, group: list[Run], tasks: list[Task]) -> Seconds | None:
        """Returns the time that each stage took, or None if a task failed."""
        job = group[0].job
        key_counts = Counter(key for each in self.todo for key in each.keys.values())
        shared_keys = {key for key, count in key_counts.items() if count > 1}
        seconds: dict[str, float] = defaultdict(float)
        try:
            with closing(execute(tasks, self.spill, shared_keys, self.workers, self.monitor)) as finished:
                for done, (_, task_seconds) in enumerate(finished, start=1):
                    for stage, each in task_seconds.items():
                        seconds[stage] += each
                    self._advance(job, SOLVING_SHARE * done / len(tasks))
        except worker.StageError as error:
            problem = f"{error.stage}, {job.hours(error.steps)}: {error}"
            self._fail(group, f"failed in the stage {problem}", problem)
            return None
        except RunError as error:
            self._fail(group, f"failed: {error}", str(error))
            return None
        return seconds

    def _solve(self, run: Run, with_audit: bool) -> bool:
        job, tasks = run.job, plan([run], self.spill, with_audit)
        if (seconds := self._execute([run], tasks)) is None:
            return False
        solved = Counter(solve.stage.name for task in tasks for solve in task.solves)
        for stage in job.stages:
            label, total = f"{job.name}: {stage.name.replace('_', ' ')}", len(job.batches) * stage.parts
            if not solved[stage.name]:
                self.monitor.say(f"{label} was solved before, and is reused.")
                continue
            whose = " of the workers' time" if self.workers.count > 1 else ""
            resumed = f", resumed with {total - solved[stage.name]} of {total} done" * (solved[stage.name] < total)
            self.monitor.say(f"{label} solved in {seconds[stage.name]:.1f} s{whose}{resumed}.")
        return True

    def _publish(self, group: list[Run]) -> None:
        def work() -> None:
            verdicts.extend(publishing.publish(self.runs, group, self.spill))
            if errors := [verdict.error for verdict in verdicts if verdict.error]:
                raise RunError("\n".join(errors))  # so that the step shows as failed

        verdicts: list[publishing.Verdict] = []
        try:
            self.monitor.step(f"{', '.join(run.job.name for run in group)}: check and publish", work)
        except RunError as error:
            if not verdicts:
                self._fail(group, f"is not published: {error}", str(error))
                return
        for run, verdict in zip(group, verdicts, strict=True):
            name, run_id = run.job.name, run.row["run_id"]
            self.todo.remove(run.job)
            if verdict.error:
                self.outcome.failures.append(f"Scenario '{name}' (run {run_id}) is not published: {verdict.error}")
            else:
                self.monitor.say(f"{name}: {verdict.tally}; published as run {run_id}.")
                self._published(name, verdict.warnings)
        self.spill.keep_only(self._usable_keys())

    def _fail(self, group: list[Run], message: str, error: str) -> None:
        self.outcome.failures += [f"Scenario '{run.job.name}' {message}" for run in group]
        self.runs.record_failure(error, *(run.job.name for run in group))

    def _advance(self, job: Job, share: float) -> None:
        self.progress[job] = max(share, self.progress[job])
        work = {each: 100 * len(each.batches) * len(each.stages) for each in self.progress}
        done = sum(round(work[each] * self.progress[each]) for each in work)
        self.monitor.progress(job.name, done, sum(work.values()))

    def _published(self, name: str, warnings: list[str]) -> None:
        self.outcome.published.append(name)
        self.outcome.found += [(name, warning) for warning in warnings]

"""A study's data set and pending runs in the warehouse: which are there already, and recording those that failed."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from gridmart.errors import GridmartError
from gridmart.expectations.gate import count_inputs
from gridmart.expectations.suites import suite_columns
from gridmart.flows.run.jobs import Job
from gridmart.flows.run.processes import Gate
from gridmart.flows.study.file import Study
from gridmart.warehouse.database import connect
from gridmart.warehouse.inputs.loading import Dataset, Staged
from gridmart.warehouse.models.sweeps import build_sweeps
from gridmart.warehouse.results import runs
from gridmart.warehouse.results.check_results import CheckResult
from gridmart.warehouse.results.warnings import run_warnings
from gridmart.warehouse.store.connection import transaction
from gridmart.warehouse.store.version import code_fingerprint


@dataclass
class StudyRuns:
    db: Path
    study: Study
    dataset: Dataset
    pending: dict[str, dict[str, Any]] = field(default_factory=dict)  # by scenario: its row of `meta.runs`
    unchanged: dict[str, list[str]] = field(default_factory=dict)  # by scenario: its published run's warnings
    input_checks: list[CheckResult] = field(default_factory=list)  # counted, and still to be judged

    def record_failure(self, error: str, *scenarios: str) -> None:
        """For these scenarios' runs, or for all, if they are still pending."""
        with connect(self.db, write=True) as con, transaction(con):
            chosen = {self.pending[name]["run_id"] for name in scenarios or self.pending}
            runs.fail(con, sorted(chosen.intersection(runs.pending_runs(con, self.study.name))), error)

    @contextmanager
    def recording_errors(self) -> Iterator[None]:
        """Gives an error that ends the whole command to each run that is still pending."""
        try:
            yield
        except Exception as error:
            with suppress(GridmartError):  # on a full disk this fails too, and is left to the study's next run
                self.record_failure(
                    str(error) if isinstance(error, GridmartError) else f"{type(error).__name__}: {error}"
                )
            raise


def store(data: Staged, study: Study, jobs: list[Job], appends: bool, force: bool) -> StudyRuns:
    """Stores the data set, and gives each job a pending run, unless it would only repeat a published one."""
    with data.stored(study.name, study.models) as (con, dataset):
        for suite in study.suites:
            Gate.call("check_definition", suite, suite_columns(con, suite))
        stored = StudyRuns(data.db, study, dataset)
        with transaction(con):
            runs.begin_study(con, study.name, study.baseline, study.baselines)
            latest = {} if force else runs.latest_published(con, study.name)
            periods = runs.shown_whole(con, study.name) if appends and not force else {}
            for record in (_record(study, dataset, job, appends) for job in jobs):
                if (run := latest.get(record.scenario)) and run.fingerprint == record.fingerprint:
                    stored.unchanged[record.scenario] = run_warnings(con, run.run_id)
                elif run_id := periods.get((record.scenario, record.fingerprint)):
                    stored.unchanged[record.scenario] = run_warnings(con, run_id)
                else:
                    stored.pending[record.scenario] = runs.register(con, record)
            if any(job.scenario.sweep for job in jobs):
                build_sweeps(con)
        stored.input_checks = count_inputs(con, dataset.dataset_id) if stored.pending else []
    return stored


def _record(study: Study, dataset: Dataset, job: Job, appends: bool) -> runs.RunRecord:
    scenario = job.scenario
    appends = appends and not scenario.settings.sample.applies  # a sample stands for its whole period
    checks = [model.source for model in study.models if model.is_check]
    checks += [repr(replace(suite, origin="")) for suite in study.suites]
    borrowed = [job.keys[stage.name] for stage in job.stages if stage.is_borrowed]
    inputs = code_fingerprint(), dataset.dataset_id, scenario.sweep, appends, checks, borrowed
    return runs.RunRecord(
        study=study.name,
        scenario=scenario.name,
        dataset_id=dataset.dataset_id,
        fingerprint=scenario.fingerprint(*inputs),
        settings=scenario.settings,
        sweep=scenario.sweep,
        appends=appends,
    )

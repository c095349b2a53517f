"""A study's runs in the warehouse: which are there already, and recording those that failed."""

from dataclasses import dataclass, replace
from pathlib import Path

from gridmart.flows.solving import Job
from gridmart.flows.study import Study
from gridmart.warehouse.database import connect
from gridmart.warehouse.inputs.loading import Dataset
from gridmart.warehouse.results import runs
from gridmart.warehouse.results.check_results import run_warnings
from gridmart.warehouse.store.connection import transaction


@dataclass(frozen=True)
class StudyRuns:
    db: Path
    study: Study
    dataset: Dataset
    appends: bool  # its runs cover a period, and add to the earlier ones

    def begin(self, jobs: list[Job]) -> dict[str, int]:
        """Clears what a killed run left. Returns, by scenario, the published run that a job would only repeat."""
        study = self.study
        with connect(self.db, write=True) as con, transaction(con):
            runs.begin_study(con, study.name, study.baseline, [scenario.name for scenario in study.scenarios])
            latest = runs.latest_published(con, study.name)
        unchanged = {}
        for job in jobs:
            run = latest.get(job.name)
            if run and run.fingerprint == self.record(job).fingerprint:
                unchanged[job.name] = run.run_id
        return unchanged

    def store_failure(self, job: Job, error: str, unfinished: int | None) -> None:
        with connect(self.db, write=True) as con, transaction(con):
            runs.delete_runs(con, [] if unfinished is None else [unfinished])
            runs.register(con, self.record(job), error=error)

    def warnings(self, run_id: int) -> list[str]:
        with connect(self.db) as con:
            return run_warnings(con, run_id)

    def record(self, job: Job) -> runs.RunRecord:
        scenario, dataset_id = job.scenario, self.dataset.dataset_id
        checks = [model.source for model in self.study.models if model.is_check]
        checks += [repr(replace(suite, origin="")) for suite in self.study.suites]
        borrowed = [job.keys[stage.name] for stage in job.stages if stage.is_borrowed]
        return runs.RunRecord(
            study=self.study.name,
            scenario=scenario.name,
            dataset_id=dataset_id,
            fingerprint=scenario.fingerprint(dataset_id, scenario.sweep, self.appends, checks, borrowed),
            settings=scenario.settings,
            sweep=scenario.sweep,
            appends=self.appends,
        )

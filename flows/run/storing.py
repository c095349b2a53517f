"""A study's runs in the warehouse: which are there already, and recording those that failed."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from gridmart.errors import GridmartError
from gridmart.flows.run.solving import Job
from gridmart.flows.study.file import Study
from gridmart.warehouse.database import connect
from gridmart.warehouse.inputs.loading import Dataset
from gridmart.warehouse.results import runs
from gridmart.warehouse.results.check_results import run_warnings
from gridmart.warehouse.store.connection import transaction
from gridmart.warehouse.store.version import code_fingerprint


@dataclass(frozen=True)
class StudyRuns:
    db: Path
    study: Study
    dataset: Dataset
    appends: bool  # its runs cover a period, and add to the earlier ones
    ids: dict[str, int] = field(default_factory=dict)  # by scenario: the run that is being made

    def begin(self, jobs: list[Job], force: bool) -> dict[str, int]:
        """Returns, by scenario, the published run that a job would only repeat. Each other job gets a pending run."""
        study, unchanged = self.study, {}
        with connect(self.db, write=True) as con, transaction(con):
            runs.begin_study(con, study.name, study.baseline, [scenario.name for scenario in study.scenarios])
            latest = {} if force else runs.latest_published(con, study.name)
            for record in map(self._record, jobs):
                if (run := latest.get(record.scenario)) and run.fingerprint == record.fingerprint:
                    unchanged[record.scenario] = run.run_id
                else:
                    self.ids[record.scenario] = runs.register(con, record)
        return unchanged

    def store_failure(self, scenario: str, error: str) -> None:
        """Unless its checks have already failed it, and so kept its rows."""
        with connect(self.db, write=True) as con, transaction(con):
            if (run_id := self.ids[scenario]) in runs.pending_runs(con, self.study.name):
                runs.fail(con, [run_id], error)

    @contextmanager
    def recording_errors(self) -> Iterator[None]:
        """Gives an error that ends the whole command to each run that is still pending."""
        try:
            yield
        except Exception as error:
            reason = str(error) if isinstance(error, GridmartError) else f"{type(error).__name__}: {error}"
            # On a full disk this fails too, and is left to the study's next run.
            with suppress(GridmartError), connect(self.db, write=True) as con, transaction(con):
                runs.fail(con, runs.pending_runs(con, self.study.name), reason)
            raise

    def warnings(self, run_id: int) -> list[str]:
        with connect(self.db) as con:
            return run_warnings(con, run_id)

    def _record(self, job: Job) -> runs.RunRecord:
        scenario, dataset_id = job.scenario, self.dataset.dataset_id
        checks = [model.source for model in self.study.models if model.is_check]
        checks += [repr(replace(suite, origin="")) for suite in self.study.suites]
        borrowed = [job.keys[stage.name] for stage in job.stages if stage.is_borrowed]
        inputs = code_fingerprint(), dataset_id, scenario.sweep, self.appends, checks, borrowed
        return runs.RunRecord(
            study=self.study.name,
            scenario=scenario.name,
            dataset_id=dataset_id,
            fingerprint=scenario.fingerprint(*inputs),
            settings=scenario.settings,
            sweep=scenario.sweep,
            appends=self.appends,
        )

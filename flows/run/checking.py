"""Having the gate check a stored data set and its runs, and recording what it finds."""

from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path

from gridmart.errors import RunError
from gridmart.expectations.suites import Suite
from gridmart.flows.run.gate_process import Gate
from gridmart.flows.run.processes import outcome
from gridmart.warehouse.database import connect
from gridmart.warehouse.inputs.loading import Dataset
from gridmart.warehouse.models.stretches import Stretch
from gridmart.warehouse.results import runs
from gridmart.warehouse.results.check_results import CheckResult, record_checks, tally
from gridmart.warehouse.store.connection import transaction

Checked = Future[list[CheckResult]]


@dataclass
class Checks:
    """They run beside the solving. A result is used once, so that another attempt checks afresh."""

    db: Path
    dataset: Dataset
    suites: tuple[Suite, ...] = ()
    _inputs: Checked | None = None
    _inputs_passed: bool = False
    _runs: dict[int, Checked] = field(default_factory=dict)

    def require_sound_suites(self) -> None:
        if self.suites:
            outcome(Gate.submit("check_definitions", self.db.absolute(), self.suites))

    def start_inputs(self) -> Checked:
        self._inputs = Gate.submit("check_dataset", self.db.absolute(), self.dataset.dataset_id)
        return self._inputs

    def pass_inputs(self) -> None:
        if self._inputs_passed:
            return
        checked = self._inputs or self.start_inputs()
        self._inputs = None
        checks = outcome(checked)
        with connect(self.db, write=True) as con, transaction(con):
            record_checks(con, checks, dataset_id=self.dataset.dataset_id)
        if failures := _failures(checks):
            raise RunError(f"the stored data set '{self.dataset.name}' fails {failures}")
        self._inputs_passed = True

    def start_steps(self, run_id: int, steps: Stretch) -> Future[set[str]]:
        return Gate.submit("check_steps", self.db.absolute(), run_id, steps)

    def start_run(self, run_id: int, clean: dict[Stretch, set[str]] | None = None) -> None:
        self._runs[run_id] = Gate.submit("check_run", self.db.absolute(), run_id, self.suites, clean)

    def is_done(self, run_id: int) -> bool:
        return self._runs[run_id].done()

    def publish_run(self, run_id: int) -> str:
        """Returns the tally of its checks. A run that fails one is marked so, and raises RunError."""
        self.pass_inputs()
        if run_id not in self._runs:
            self.start_run(run_id)
        checks = outcome(self._runs.pop(run_id))
        failures = _failures(checks)
        error = f"it fails {failures}. `mart.checks` and these views have the details." if failures else None
        with connect(self.db, write=True) as con:
            runs.conclude(con, run_id, checks, error)
            if error:
                raise RunError(error)
            return tally(con, run_id)


def _failures(checks: list[CheckResult]) -> str:
    failed = [check for check in checks if check.fails]
    return "; ".join(f"{check.name} with {check.offending_rows:,} rows, such as {check.example}" for check in failed)

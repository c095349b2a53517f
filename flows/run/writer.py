"""Stores a scenario stretch by stretch, and has each checked, while later ones are still being solved."""

from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from threading import Event

from gridmart.flows.run.checking import Checks
from gridmart.flows.run.solving import Job
from gridmart.flows.run.storing import StudyRuns
from gridmart.warehouse.database import connect
from gridmart.warehouse.models.stretches import Stretch
from gridmart.warehouse.results import runs
from gridmart.warehouse.results.joining import joining_notes
from gridmart.warehouse.results.spill import Spill
from gridmart.warehouse.scenario.notes import scenario_notes


class Writer:
    """What fails in its thread is done again by `finish`, whose caller then hears of it."""

    def __init__(self, job: Job, study: StudyRuns, checks: Checks, spill: Spill) -> None:
        self.job, self.study, self.checks, self.spill = job, study, checks, spill
        self.run_id, self._has_begun = study.ids[job.name], False
        self.stored = 0  # stretches
        self.clean: dict[Stretch, set[str]] = {}  # the checks that each has passed
        self._rows: Counter[str] = Counter()
        self._thread, self._stopped = ThreadPoolExecutor(1), Event()
        self._ahead: list[Future[None]] = []

    def take(self, solved: int) -> None:
        """Starts on so many stretches. The last is left to `finish`."""
        for _ in range(len(self._ahead), min(solved, len(self.job.stretches) - 1)):
            self._ahead.append(self._thread.submit(self._store_and_check))

    def finish(self, while_waiting: Callable[[], None]) -> int:
        """Returns the pending run."""
        self.take(len(self.job.stretches))
        while wait(self._ahead, timeout=0.5).not_done:
            while_waiting()
        while self.stored < len(self.job.stretches):
            self._store_next()
            while_waiting()
        notes = [*self._solvers_notes(), *scenario_notes(self.job.data, len(self.job.spans))]
        with connect(self.study.db, write=True) as con:
            notes += joining_notes(con, self.run_id, self.job.scenario.settings)
            runs.finish(con, self.run_id, self._rows, notes)
        return self.run_id

    def _solvers_notes(self) -> list[str]:
        """Each with the number of windows that have it, in the stage where that is largest."""
        counts: Counter[str] = Counter()
        for key in self.job.keys.values():
            counts |= Counter(self.spill.notes(key))
        total = len(self.job.spans)
        extent = " That is in {:,} of {:,} windows." if total > 1 else ""
        return [note + extent.format(min(count, total), total) for note, count in counts.items()]

    def close(self) -> None:
        self._stopped.set()
        self._thread.shutdown()

    def _store_and_check(self) -> None:
        if self._stopped.is_set():
            return
        try:
            steps = self._store_next()
            checked = self.checks.start_steps(self.run_id, steps)
            while wait([checked], timeout=0.2).not_done:
                if self._stopped.is_set():
                    return
            self.clean[steps] = checked.result()
        except BaseException:
            self._stopped.set()
            raise

    def _store_next(self) -> Stretch:
        job, batches = self.job, self.job.stretches[self.stored]
        stages = [stage for stage in job.stages if stage.is_stored]
        files = {stage: self.spill.tables(job.keys[stage.name], batches, stage.parts) for stage in stages}
        with connect(self.study.db, write=True) as con:
            if not self._has_begun:
                self._rows = runs.begin(con, self.run_id, job.data, stages, self.study.dataset.time_zone)
                self._has_begun = True
            self._rows += runs.add_steps(con, self.run_id, job.steps_of(batches), files)
            self.stored += 1
        return job.steps_of(batches)

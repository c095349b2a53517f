"""The order in which a scenario's tasks are solved: stretch by stretch, each as soon as it has what it needs."""

from collections import Counter
from collections.abc import Callable, Generator, Iterator
from typing import NamedTuple

from gridmart.flows.run.processes import Workers
from gridmart.flows.run.solving import Job
from gridmart.flows.run.worker import StageError, Task, solve_task
from gridmart.solvers.algebra.backends.flat import SolveError
from gridmart.solvers.stages import Stage
from gridmart.warehouse.results.encoding import Piece
from gridmart.warehouse.results.spill import Spill
from gridmart.warehouse.store.connection import file_errors


class _TaskId(NamedTuple):
    stage: Stage
    batch: int
    part: int


class Queue:
    """Holds the pieces that the spill lacks."""

    def __init__(self, job: Job, spill: Spill, workers: Workers) -> None:
        self.job, self.spill, self.workers = job, spill, workers
        self.open = dict.fromkeys(
            _TaskId(stage, batch, part)
            for batches in job.stretches
            for stage in job.stages
            for batch in batches
            for part in range(stage.parts)
            if not spill.has(job.keys[stage.name], batch, part)
        )
        self.to_solve = Counter(task.stage.name for task in self.open)
        self.seconds = dict.fromkeys(job.keys, 0.0)  # by stage, summed over the workers
        self._results: Generator[tuple[_TaskId, Piece]] | None = None

    @property
    def solved_stretches(self) -> int:
        """How many, from the first on."""
        first_open = next(iter(self.open)).batch if self.open else len(self.job.batches)
        return sum(batches.stop <= first_open for batches in self.job.stretches)

    def solve(self, stage: Stage, after_each: Callable[[], None]) -> None:
        """Goes on until this stage is whole. Tasks of later stages stay under way."""
        try:
            while any(task.stage == stage for task in reversed(self.open)):
                self._results = self._results or self.workers.map(solve_task, self._ready_tasks())
                task, piece = next(self._results)
                with file_errors(self.spill.folder):
                    self.spill.write(self.job.keys[task.stage.name], task.batch, task.part, piece)
                del self.open[task]
                self.seconds[task.stage.name] += piece.seconds
                after_each()
        except BaseException:
            if self._results is not None:
                self._results.close()
            self._results = None
            raise
        if not self.open and self._results is not None:
            next(self._results, None)  # ends it without stopping the workers

    def _ready_tasks(self) -> Iterator[tuple[_TaskId, Task] | None]:
        waiting = list(self.open)
        while waiting:
            task = next(filter(self._is_ready, waiting), None)
            if task is None:
                yield None
                continue
            waiting.remove(task)
            try:
                yield task, self.job.task(task.stage, task.batch, task.part, self.spill)
            except SolveError as error:  # of the coarse run
                raise StageError(task.stage.name, error.reason, error.steps) from error

    def _is_ready(self, task: _TaskId) -> bool:
        job = self.job
        needed = [_TaskId(other, task.batch, part=0) for other in job.stages if other.name in task.stage.needs]
        if job.scenario.settings.horizon.mode == "rolling":  # a batch starts from the state that the one before left
            needed.append(_TaskId(task.stage, task.batch - 1, part=0))
        return not any(each in self.open for each in needed)

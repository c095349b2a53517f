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


class _Ticket(NamedTuple):
    stretch: int
    stage: Stage
    batch: int
    part: int


class Queue:
    """Holds the pieces that the spill lacks."""

    def __init__(self, job: Job, spill: Spill, workers: Workers) -> None:
        self.job, self.spill, self.workers = job, spill, workers
        self.open = dict.fromkeys(
            _Ticket(stretch, stage, batch, part)
            for stretch, batches in enumerate(job.stretches)
            for stage in job.stages
            for batch in batches
            for part in range(stage.parts)
            if not spill.has(job.keys[stage.name], batch, part)
        )
        self.to_solve = Counter(ticket.stage.name for ticket in self.open)
        self.seconds = dict.fromkeys(job.keys, 0.0)  # by stage, summed over the workers
        self._results: Generator[tuple[_Ticket, Piece]] | None = None

    @property
    def solved_stretches(self) -> int:
        """How many, from the first on."""
        return next(iter(self.open)).stretch if self.open else len(self.job.stretches)

    def solve(self, stage: Stage, after_each: Callable[[], None]) -> None:
        """Goes on until this stage is whole. Tasks of later stages stay under way."""
        try:
            while any(ticket.stage == stage for ticket in reversed(self.open)):
                self._results = self._results or self.workers.map(solve_task, self._ready_tasks())
                ticket, piece = next(self._results)
                with file_errors(self.spill.folder):
                    self.spill.write(self.job.keys[ticket.stage.name], ticket.batch, ticket.part, piece)
                del self.open[ticket]
                self.seconds[ticket.stage.name] += piece.seconds
                after_each()
        except BaseException:
            if self._results is not None:
                self._results.close()
            self._results = None
            raise
        if not self.open and self._results is not None:
            next(self._results, None)  # ends it without stopping the workers

    def _ready_tasks(self) -> Iterator[tuple[_Ticket, Task] | None]:
        waiting = list(self.open)
        while waiting:
            ticket = next(filter(self._is_ready, waiting), None)
            if ticket is None:
                yield None
                continue
            waiting.remove(ticket)
            try:
                yield ticket, self.job.task(ticket.stage, ticket.batch, ticket.part, self.spill)
            except SolveError as error:  # of the coarse run
                raise StageError(ticket.stage.name, error.reason, error.steps) from error

    def _is_ready(self, ticket: _Ticket) -> bool:
        job, (stretch, stage, batch, _) = self.job, ticket
        needed = [_Ticket(stretch, other, batch, 0) for other in job.stages if other.name in stage.needs]
        if batch and job.scenario.settings.horizon.mode == "rolling":  # it starts from the state that the last one left
            needed.append(_Ticket(stretch - (batch not in job.stretches[stretch][1:]), stage, batch - 1, 0))
        return not any(each in self.open for each in needed)

"""One task: some windows of one stage, from arrays to Parquet. It never opens the database."""

import pickle
import time
from dataclasses import dataclass, replace
from functools import cache

import pyarrow as pa
from threadpoolctl import ThreadpoolController

from gridmart.errors import RunError
from gridmart.solvers.algebra.arrays import Floats
from gridmart.solvers.algebra.backends.flat import SolveError
from gridmart.solvers.borrowing import Borrowing
from gridmart.solvers.horizon import Span, solve_span
from gridmart.solvers.stages import Stage
from gridmart.solvers.system.results import Result
from gridmart.solvers.system.window import State, Window
from gridmart.warehouse.results.encoding import Piece, encode


class StageError(RunError):
    """A stage has no optimum in these steps of the data set."""

    def __init__(self, stage: str, reason: str, steps: list[int]) -> None:
        super().__init__(stage, reason, steps)
        self.stage, self.reason, self.steps = stage, reason, steps

    def __str__(self) -> str:
        return self.reason


@dataclass(frozen=True)
class Task:
    stage: Stage
    part: int
    window: Window  # over all its spans
    spans: list[Span]  # counted from its first step
    earlier: dict[str, bytes]  # by stage: the packed plans of these spans
    state: State
    levels_mwh: Floats | None  # storage levels at the spans' edges, from a coarse run or the data
    borrowing: Borrowing | None = None  # if the earlier stages are another scenario's


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def _packed(plans: list[Result]) -> bytes:
    """Most of their arrays are zeros or repeat."""
    pickled = pickle.dumps(plans, protocol=5)
    return pickle.dumps((len(pickled), pa.compress(pickled, "zstd", asbytes=True)))


def _unpacked(packed: bytes) -> list[Result]:
    size, compressed = pickle.loads(packed)
    return list(pickle.loads(pa.decompress(compressed, size, "zstd")))


def solve_task(task: Task) -> Piece:
    started = time.perf_counter()
    earlier = {name: _unpacked(plans) for name, plans in task.earlier.items()}
    if task.borrowing:
        earlier = {name: list(map(task.borrowing.adapted, each)) for name, each in earlier.items()}
    state, plans, kept = task.state, [], []
    # With one thread, sums are taken in one order, and results do not depend on the machine's cores.
    with _thread_pools().limit(limits=1):
        for index, span in enumerate(task.spans):
            if task.levels_mwh is not None:
                state = replace(state, level_mwh=task.levels_mwh[index], end_level_mwh=task.levels_mwh[index + 1])
            window = replace(task.window.take(slice(span.first, span.planned)), state=state)
            results = {name: each[index] for name, each in earlier.items()}
            try:
                solved = solve_span(task.stage, window, results, span.kept - span.first, task.part)
            except SolveError as error:
                raise StageError(task.stage.name, error.reason, error.steps) from error
            state = solved.state if window.settings.horizon.mode == "rolling" else State(first_window=False)
            plans.append(solved.plan)
            kept.append((window.series.step[: span.kept - span.first], solved.kept))
    return Piece(
        tables=encode(task.window.system, kept, "samples" if task.stage.name == "samples" else None),
        plans=_packed(plans if task.stage.role != "redispatch" else []),
        state=pickle.dumps(state),
        notes=[note for _, result in kept for note in dict.fromkeys(result.notes)],
        seconds=time.perf_counter() - started,
    )

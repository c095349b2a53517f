"""One task: some windows of one stage, from arrays to Parquet. It never opens the database."""

import pickle
from dataclasses import dataclass, replace
from functools import cache

from threadpoolctl import ThreadpoolController

from gridmart.solvers.algebra.arrays import Floats
from gridmart.solvers.horizon import Span, solve_span
from gridmart.solvers.stages import Stage
from gridmart.solvers.system.results import Result
from gridmart.solvers.system.window import State, Window
from gridmart.warehouse.results.encoding import Piece, encode


@dataclass(frozen=True)
class Task:
    stage: Stage
    part: int
    window: Window  # over all its spans
    spans: list[Span]  # counted from its first step
    earlier: dict[str, bytes]  # by stage: the pickled plans of these spans
    state: State
    levels_mwh: Floats | None  # storage levels at the spans' edges, from a coarse run or the data


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def solve_task(task: Task) -> Piece:
    earlier: dict[str, list[Result]] = {name: pickle.loads(plans) for name, plans in task.earlier.items()}
    state, plans, kept = task.state, [], []
    # With one thread, sums are taken in one order, and results do not depend on the machine's cores.
    with _thread_pools().limit(limits=1):
        for index, span in enumerate(task.spans):
            if task.levels_mwh is not None:
                state = replace(state, level_mwh=task.levels_mwh[index], end_level_mwh=task.levels_mwh[index + 1])
            window = replace(task.window.take(slice(span.first, span.planned)), state=state)
            results = {name: each[index] for name, each in earlier.items()}
            solved = solve_span(task.stage, window, results, span.kept - span.first, task.part)
            state = solved.state if window.settings.horizon.mode == "rolling" else State(first_window=False)
            plans.append(solved.plan)
            kept.append((window.series.step[: span.kept - span.first], solved.kept))
    return Piece(
        tables=encode(task.window.system, kept, "samples" if task.stage.name == "samples" else None),
        plans=pickle.dumps(plans if task.stage.role != "redispatch" else []),
        state=pickle.dumps(state),
        notes=list(dict.fromkeys(note for _, result in kept for note in result.notes)),
    )

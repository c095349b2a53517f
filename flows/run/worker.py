"""One task in its worker: a batch through its stages and its audit, from arrays to Parquet, without the warehouse."""

import gc
import json
import pickle
import time
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, NamedTuple

import polars as pl
import pyarrow as pa
from threadpoolctl import ThreadpoolController

from gridmart.errors import RunError
from gridmart.expectations.audit import audit
from gridmart.solvers.algebra.arrays import Floats
from gridmart.solvers.algebra.backends.flat import SolveError
from gridmart.solvers.borrowing import Borrowing
from gridmart.solvers.horizon import WindowRange, solve_and_keep
from gridmart.solvers.stages import Stage
from gridmart.solvers.system.results import Result
from gridmart.solvers.system.window import State, Window
from gridmart.warehouse.results.encoding import encode, labelled
from gridmart.warehouse.results.spill import FINDINGS_FILE, OUTPUT_FILE


class StageError(RunError):
    """A stage has no optimum in these steps of the data set."""

    def __init__(self, stage: str, reason: str, steps: list[int]) -> None:
        super().__init__(stage, reason, steps)
        self.stage, self.reason, self.steps = stage, reason, steps

    def __str__(self) -> str:
        return self.reason


@dataclass(frozen=True)
class SolveOrder:
    place: str  # of its output
    stage: Stage
    part: int
    inputs: Window  # over all its windows
    windows: list[WindowRange]  # counted from its first step
    is_first: bool  # of the run's batches
    earlier_stages: dict[str, str]  # places by stage
    earlier_batch: str | None  # a place, in a rolling horizon
    levels_mwh: Floats | None  # storage levels at the windows' edges
    borrowing: Borrowing | None  # if the earlier stages are another scenario's


class AuditedRun(NamedTuple):
    row: Mapping[str, Any]  # of `meta.runs`
    system: Mapping[str, pl.DataFrame]
    outputs: list[tuple[Stage, str]]  # each with its place


class AuditOrder(NamedTuple):
    place: str
    runs: list[AuditedRun]
    scopes: set[str]
    is_first: bool  # the first batch's files also hold the system


class Order(NamedTuple):
    solves: list[SolveOrder]
    audit: AuditOrder | None
    given: dict[str, bytes]  # outputs of other tasks, by place
    wanted: set[str]  # the places of the outputs to send back


class Delivery(NamedTuple):
    files: dict[str, dict[str, bytes]]  # by place and name
    seconds: dict[str, float]  # by stage


@dataclass(frozen=True)
class _Output:
    """Of one stage, batch and part."""

    tables: dict[str, pa.Table]
    plans: list[Result]  # by window, for later stages
    state: State  # for the next rolling window
    notes: list[str]  # once for each window that has it

    def packed(self) -> bytes:
        """Most of its arrays are zeros or repeat."""
        pickled = pickle.dumps(self, protocol=5)
        return pickle.dumps((len(pickled), pa.compress(pickled, "zstd", asbytes=True)))

    @staticmethod
    def of(packed: bytes) -> "_Output":
        size, compressed = pickle.loads(packed)
        output: _Output = pickle.loads(pa.decompress(compressed, size, "zstd"))
        return output


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def carry_out(order: Order) -> Delivery:
    outputs = {place: _Output.of(packed) for place, packed in order.given.items()}
    delivery = Delivery({}, {})
    # With one thread, sums are taken in one order, and results do not depend on the machine's cores.
    with _thread_pools().limit(limits=1):
        for solve in order.solves:
            started = time.perf_counter()
            outputs[solve.place] = _solve(solve, outputs)
            delivery.seconds[solve.stage.name] = time.perf_counter() - started
            if solve.place in order.wanted:
                delivery.files[solve.place] = {OUTPUT_FILE: outputs[solve.place].packed()}
        if order.audit:
            delivery.files[order.audit.place] = _audit(order.audit, outputs)
    return delivery


def _solve(order: SolveOrder, outputs: Mapping[str, _Output]) -> _Output:
    stage, plans, kept = order.stage, [], []
    earlier = {name: outputs[place].plans for name, place in order.earlier_stages.items()}
    if order.borrowing:
        earlier = {name: list(map(order.borrowing.adapted, each)) for name, each in earlier.items()}
    state = outputs[order.earlier_batch].state if order.earlier_batch else State(first_window=order.is_first)
    for index, steps in enumerate(order.windows):
        if order.levels_mwh is not None:
            state = replace(state, level_mwh=order.levels_mwh[index], end_level_mwh=order.levels_mwh[index + 1])
        window = replace(order.inputs.take(slice(steps.first, steps.planned)), state=state)
        results = {name: each[index] for name, each in earlier.items()}
        try:
            solved = solve_and_keep(stage, window, results, steps.kept - steps.first, order.part)
        except SolveError as error:
            raise StageError(stage.name, error.reason, error.steps) from error
        state = solved.state if window.settings.horizon.mode == "rolling" else State(first_window=False)
        gc.collect(1)  # a program and its solver refer to each other, and are too few objects to start a collection
        plans.append(solved.plan)
        kept.append((window.series.step[: steps.kept - steps.first], solved.kept))
    return _Output(
        tables=encode(order.inputs.system, kept, "samples" if stage.name == "samples" else None),
        plans=plans if stage.role != "redispatch" else [],
        state=state,
        notes=[note for _, result in kept for note in dict.fromkeys(result.notes)],
    )


def _audit(order: AuditOrder, outputs: Mapping[str, _Output]) -> dict[str, bytes]:
    """In the files, a run's id is its position in the order, so that a later attempt can still use them."""
    tables: dict[str, list[pa.Table]] = defaultdict(list)
    notes = []
    for position, run in enumerate(order.runs):
        for name, frame in run.system.items():
            tables[name].append(labelled(frame.to_arrow(), run_id=position))
        for stage, place in run.outputs:
            notes += [(position, stage.name, note) for note in outputs[place].notes]
            for name, table in outputs[place].tables.items() if stage.is_stored else ():
                tables[name].append(labelled(table, run_id=position, stage=stage.role))
    rows = [{**run.row, "run_id": position} for position, run in enumerate(order.runs)]
    files, suspects = audit(rows, tables, order.scopes, with_system=order.is_first)
    return files | {FINDINGS_FILE: json.dumps({"suspects": suspects, "notes": notes}).encode()}

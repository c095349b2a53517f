"""The run registry: results are stored as pending, checked, and then published or marked as failed."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from gridmart.solvers.stages import Stage
from gridmart.solvers.system.settings import Settings
from gridmart.warehouse.models import runner
from gridmart.warehouse.models.stretches import Stretch
from gridmart.warehouse.results.check_results import CheckResult, record_checks
from gridmart.warehouse.results.static_tables import static_tables
from gridmart.warehouse.scenario.data import ScenarioData
from gridmart.warehouse.store.connection import Connection, literal, transaction
from gridmart.warehouse.store.schema import FORMAT
from gridmart.warehouse.store.tables import FIXED
from gridmart.warehouse.store.version import code_version

# Equal values that follow each other are stored once, and most of a plant's are the same in every stage.
_ORDER = {"dispatch": "order by plant, step, stage", "cnecs": "order by cnec, step"}


@dataclass(frozen=True)
class RunRecord:
    study: str
    scenario: str
    dataset_id: int
    fingerprint: str
    settings: Settings
    sweep: dict[str, Any]
    appends: bool


def stored_settings(settings: Settings) -> dict[str, Any]:
    """With the costs worked out that depend on other keys, so that SQL need not know their rules."""
    content = settings.model_dump(mode="json")
    content["redispatch"]["penalty"] = settings.redispatch.penalty_per_mwh
    content["costs"]["last_resort"] = settings.costs.last_resort_per_mwh
    return content


def register(con: Connection, run: RunRecord) -> int:
    """A pending run, before anything is solved, so that it leaves a trace however it ends."""
    values = {
        "study": run.study,
        "scenario": run.scenario,
        "appends": run.appends,
        "dataset": run.dataset_id,
        "fingerprint": run.fingerprint,
        "settings": json.dumps(stored_settings(run.settings)),
        "sweep": json.dumps(run.sweep, default=str),
        "version": code_version(),
        "format": FORMAT,
    }
    insert = """insert into meta.runs values (
        nextval('meta.run_ids'), $study, $scenario, 'pending', $appends, $dataset, $fingerprint, $settings, $sweep,
        $version, make_timestamp(epoch_us(now())), null, null, $format) returning run_id"""
    return int(con.execute(insert, values).fetchall()[0][0])


def begin(con: Connection, run_id: int, data: ScenarioData, stages: list[Stage], time_zone: str) -> Counter[str]:
    """Stores what does not depend on the step. Returns the rows by table."""
    tables = static_tables(data, stages, time_zone)
    with transaction(con):
        con.execute("update meta.runs set created_at = make_timestamp(epoch_us(now())) where run_id = ?", [run_id])
        for name, frame in tables.items():
            insert_frame(con, f"result.{name}", frame.with_columns(run_id=pl.lit(run_id)))
    return Counter({name: len(frame) for name, frame in tables.items()})


def add_steps(con: Connection, run_id: int, steps: Stretch, stages: dict[Stage, dict[str, list[Path]]]) -> Counter[str]:
    """`stages` has each stage's Parquet files by table. Returns the new rows by table."""
    counts: Counter[str] = Counter()
    with transaction(con):
        for name in dict.fromkeys(name for tables in stages.values() for name in tables):
            selects = (
                f"select {run_id} as run_id, {literal(stage.role)} as stage, * from {_read_parquet(tables[name])}"
                for stage, tables in stages.items()
                if name in tables
            )
            insert = f"insert into result.{name} by name from ({' union all '.join(selects)}) {_ORDER.get(name, '')}"
            counts[name] = con.execute(insert).fetchall()[0][0]
        runner.add_steps(con, run_id, steps)
    return counts


def _read_parquet(files: list[Path]) -> str:
    paths = ", ".join(literal(re.sub(r"([*?\[])", r"[\1]", str(file.absolute()))) for file in files)
    return f"read_parquet([{paths}], hive_partitioning = false)"


def finish(con: Connection, run_id: int, counts: Counter[str], notes: list[str]) -> None:
    with transaction(con):
        stored = pl.DataFrame({"run_id": run_id, "table_name": list(counts), "stored_rows": list(counts.values())})
        insert_frame(con, "result.row_counts", stored.filter(pl.col("stored_rows") > 0))
        con.execute("update meta.runs set notes = ? where run_id = ?", ["\n".join(notes) or None, run_id])
    runner.add_run(con, run_id)


def insert_frame(con: Connection, table: str, frame: pl.DataFrame) -> None:
    """Those of its columns that the table has."""
    if len(frame):
        con.register("frame", frame.select(name for name in FIXED[table] if name in frame.columns).to_arrow())
        con.execute(f"insert into {table} by name from frame")
        con.unregister("frame")


def conclude(con: Connection, run_id: int, checks: list[CheckResult], error: str | None) -> None:
    """Publishes the run in one transaction, unless there is an error."""
    with transaction(con):
        if checks:
            record_checks(con, checks, run_id=run_id)
        con.execute(
            "update meta.runs set status = ?, error = ? where run_id = ?",
            ["failed" if error else "published", error, run_id],
        )
        runner.refresh(con)


class PublishedRun(NamedTuple):
    run_id: int
    fingerprint: str


def begin_study(con: Connection, study: str, baseline: str, scenarios: list[str]) -> None:
    """Records its scenarios, and fails the runs that a killed process left. Call it in a transaction."""
    fail(con, pending_runs(con, study), "It was stopped or killed before it was published.")
    con.execute("insert or replace into meta.studies values (?, ?, ?)", [study, baseline, scenarios])


def pending_runs(con: Connection, study: str) -> list[int]:
    found = con.execute("select run_id from meta.runs where study = ? and status = 'pending'", [study])
    return [run_id for (run_id,) in found.fetchall()]


def fail(con: Connection, run_ids: list[int], error: str) -> None:
    """For runs that did not reach their checks. Only their entries stay. Call it in a transaction."""
    if run_ids:
        _delete_rows(con, run_ids, keep="meta.runs")
        con.execute("update meta.runs set status = 'failed', error = ? where run_id in ?", [error, run_ids])


def latest_published(con: Connection, study: str) -> dict[str, PublishedRun]:
    """By scenario."""
    rows = con.execute(
        "select scenario, max(run_id), arg_max(fingerprint, run_id) from meta.runs where study = ?"
        " and status = 'published' group by scenario",
        [study],
    )
    return {scenario: PublishedRun(run_id, fingerprint) for scenario, run_id, fingerprint in rows.fetchall()}


def delete_runs(con: Connection, run_ids: list[int]) -> None:
    """Call it in a transaction."""
    if run_ids:
        _delete_rows(con, run_ids)
        runner.refresh(con)


def _delete_rows(con: Connection, run_ids: list[int], keep: str | None = None) -> None:
    per_run = [model.name for model in runner.stored_models(con) if model.kind == "per_run"]
    for table in (*(name for name, columns in FIXED.items() if "run_id" in columns), *per_run):
        if table != keep:
            con.execute(f"delete from {table} where run_id in ({', '.join(str(int(run_id)) for run_id in run_ids)})")

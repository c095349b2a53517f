"""The run registry: results are stored as pending, checked, and then published or marked as failed."""

import json
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

import pyarrow as pa

from gridmart.solvers.system.settings import Settings
from gridmart.warehouse.models import runner
from gridmart.warehouse.models.sweeps import build_sweeps
from gridmart.warehouse.results.inserting import insert_rows
from gridmart.warehouse.store.connection import Connection
from gridmart.warehouse.store.schema import FORMAT
from gridmart.warehouse.store.tables import FIXED
from gridmart.warehouse.store.version import code_version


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


def register(con: Connection, run: RunRecord) -> dict[str, Any]:
    """A pending run, before anything is solved, so that it leaves a trace however it ends. Returns its row."""
    row = {
        "run_id": con.execute("select nextval('meta.run_ids')").fetchall()[0][0],
        **vars(run),
        "status": "pending",
        "settings": json.dumps(stored_settings(run.settings)),
        "sweep": json.dumps(run.sweep, default=str),
        "code_version": code_version(),
        "created_at": datetime.now(UTC).replace(tzinfo=None),
        "format": FORMAT,
    }
    insert_rows(con, "meta.runs", pa.Table.from_pylist([row]))
    return row


def conclude(con: Connection, run_id: int, notes: list[str], error: str | None) -> None:
    """Publishes the run, unless there is an error. Call it in a transaction that ends with `runner.refresh`."""
    con.execute(
        "update meta.runs set status = ?, notes = ?, error = ?, created_at = make_timestamp(epoch_us(now()))"
        " where run_id = ?",
        ["failed" if error else "published", "\n".join(notes) or None, error, run_id],
    )


class PublishedRun(NamedTuple):
    run_id: int
    fingerprint: str


def begin_study(con: Connection, study: str, baseline: str, baselines: dict[str, str]) -> None:
    """Records its scenarios, and fails the runs that a killed process left. Call it in a transaction."""
    fail(con, pending_runs(con, study), "It was stopped or killed before it was published.")
    row = [study, baseline, list(baselines), list(baselines.values())]
    con.execute("insert or replace into meta.studies (study, baseline, scenarios, baselines) values (?, ?, ?, ?)", row)


def pending_runs(con: Connection, study: str) -> list[int]:
    found = con.execute("select run_id from meta.runs where study = ? and status = 'pending'", [study])
    return [run_id for (run_id,) in found.fetchall()]


def fail(con: Connection, run_ids: list[int], error: str) -> None:
    """For runs that did not reach their checks. Call it in a transaction."""
    if run_ids:
        _delete_rows(con, run_ids, keep="meta.runs")  # earlier releases stored rows while a run was pending
        con.execute("update meta.runs set status = 'failed', error = ? where run_id in ?", [error, run_ids])


def latest_published(con: Connection, study: str) -> dict[str, PublishedRun]:
    """By scenario."""
    rows = con.execute(
        "select scenario, max(run_id), arg_max(fingerprint, run_id) from meta.runs where study = ?"
        " and status = 'published' group by scenario",
        [study],
    )
    return {scenario: PublishedRun(run_id, fingerprint) for scenario, run_id, fingerprint in rows.fetchall()}


def shown_whole(con: Connection, study: str) -> dict[tuple[str, str], int]:
    """By scenario and fingerprint: the runs of periods whose every step the marts still show."""
    rows = con.execute(
        """select scenario, fingerprint, run_id from meta.runs
        join (select run_id, count(*) as steps from intermediate.shown_steps group by run_id) using (run_id)
        semi join (select run_id, count(*) as steps from result.steps group by run_id) using (run_id, steps)
        where study = ? and appends""",
        [study],
    )
    return {(scenario, fingerprint): run_id for scenario, fingerprint, run_id in rows.fetchall()}


def delete_runs(con: Connection, run_ids: list[int]) -> None:
    """Call it in a transaction."""
    if run_ids:
        _delete_rows(con, run_ids)
        runner.refresh(con)
        build_sweeps(con)


def _delete_rows(con: Connection, run_ids: list[int], keep: str | None = None) -> None:
    per_run = [model.name for model in runner.stored_models(con) if model.kind == "per_run"]
    for table in (*(name for name, columns in FIXED.items() if "run_id" in columns), *per_run):
        if table != keep:
            con.execute(f"delete from {table} where run_id in ({', '.join(str(int(run_id)) for run_id in run_ids)})")

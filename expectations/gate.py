"""Validates a data set or a run. Each check is a SQL model of offending rows, and one expectation: that it has none."""

import gc
import importlib.util
import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from warehouse.check_results import CheckResult
from warehouse.connection import JOINS_AS_WRITTEN, OFFLINE, attach_sql, connect, frugal_sql, turn, work_folder
from warehouse.errors import RunError
from warehouse.stretches import step_filters


class _Check(NamedTuple):
    name: str
    blocking: bool
    rows: str  # the condition that picks this run's, or this data set's


@cache
def great_expectations() -> Any:
    """Takes seconds, so the pipeline calls it in a process of its own while solving."""
    os.environ.update(GX_ANALYTICS_ENABLED="false", DO_NOT_TRACK="1")
    _import_on_first_use("scipy.stats")  # a quarter of the time, for expectations that we do not use
    gc.disable()  # the import makes millions of objects that all stay
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            import great_expectations as gx
    finally:
        gc.freeze()
        gc.enable()
    logging.getLogger("great_expectations").setLevel(logging.CRITICAL)
    return gx


def _import_on_first_use(name: str) -> None:
    spec = None if name in sys.modules else importlib.util.find_spec(name)
    if spec is not None and spec.loader is not None:
        spec.loader = importlib.util.LazyLoader(spec.loader)
        sys.modules[name] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        parent, _, child = name.rpartition(".")
        setattr(sys.modules[parent], child, module)


def check_dataset(db: Path, dataset_id: int) -> list[CheckResult]:
    great_expectations()
    with connect(db) as con:
        names = con.execute("select name from meta.models where name like 'audit.input%' and study is null").fetchall()
    return _validate(db, "inputs", [[_Check(name, True, f"dataset_id = {int(dataset_id)}") for (name,) in names]])


def check_run(db: Path, run_id: int) -> list[CheckResult]:
    """Our result checks, and the study's own."""
    great_expectations()
    with connect(db) as con:
        secured = con.execute(
            "select stage from result.stages where run_id = ? and holds_lines and security = 'n-1'", [run_id]
        ).fetchall()
        stretches = step_filters(con, run_id)
        models = con.execute(
            """select name, not regexp_matches(source, '^\\s*--\\s*warning:'), list_contains(columns, 'run_id'),
                -- Those that link steps must see them all at once.
                study is null and not contains(source, 'step_links')
            from meta.models
            join (
                select 'audit.' || table_name as name, list(column_name) as columns
                from duckdb_columns() where schema_name = 'audit' group by all) using (name)
            where if(study is null, name not like 'audit.input%', study = (select study from meta.runs
                where run_id = ?))
            order by name""",
            [run_id],
        ).fetchall()
    if secured:
        from expectations.n1_replay import replay_outages  # its imports take a second

        replay_outages(db, run_id, [stage for (stage,) in secured])
    suites = [
        [
            _Check(name, blocking, (f"run_id = {int(run_id)}" if by_run else "true") + f" and {steps}" * by_step)
            for name, blocking, by_run, by_step in models
            if by_step or steps == stretches[0]
        ]
        for steps in stretches
    ]
    return _validate(db, "results", suites)


def _validate(db: Path, title: str, suites: list[list[_Check]]) -> list[CheckResult]:
    """A check that is in several suites gets the sum of its offending rows."""
    totals: dict[str, CheckResult] = {}
    with turn(db), _batch(db) as batch:
        for found in (found for checks in suites for found in _run_suite(batch, title, checks)):
            before = totals.get(found.name, replace(found, offending_rows=0))
            totals[found.name] = replace(
                found,
                offending_rows=before.offending_rows + found.offending_rows,
                example=before.example or found.example,
            )
    return list(totals.values())


def _run_suite(batch: Any, title: str, checks: list[_Check]) -> list[CheckResult]:
    gx = great_expectations()
    expectations = [
        gx.expectations.UnexpectedRowsExpectation(
            # One row with the count and an example, so that no more than that leaves the database.
            unexpected_rows_query=(
                "select * from (select count(*) as offending_rows, min(cast(offender as varchar)) as example"
                f" from {name} as offender where {rows})"
                " where offending_rows > 0 and exists (select 1 from {batch})"
            ),
            description=name,
            severity="critical" if blocking else "warning",
        )
        for name, blocking, rows in checks
    ]
    outcome = batch.validate(gx.ExpectationSuite(title, expectations), result_format="COMPLETE")
    by_name = {result.expectation_config.description: result for result in outcome.results}
    return [_check_result(name, blocking, by_name[name]) for name, blocking, _ in checks]


def _check_result(name: str, blocking: bool, result: Any) -> CheckResult:
    if result.success:
        return CheckResult(name, blocking, 0, None)
    if not result.result:  # a check that cannot run has not passed
        reasons = [
            info
            for info in (result.exception_info, *result.exception_info.values())
            if hasattr(info, "get") and info.get("exception_message")
        ]
        raise RunError(
            f"the check {name} could not run:"
            f" {str(reasons[0].get('exception_message')).splitlines()[0] if reasons else 'no reason given'}"
        )
    (row,) = result.result["details"]["unexpected_rows"]
    return CheckResult(name, blocking, int(row["offending_rows"]), row["example"])


@contextmanager
def _batch(db: Path) -> Iterator[Any]:
    import sqlalchemy
    from great_expectations.data_context.types.base import ProgressBarsConfig

    connections: list[Any] = []

    def on_connect(connection: Any, _: object) -> None:
        connections.append(connection)
        cursor = connection.cursor()
        cursor.execute(f"{frugal_sql(work_folder(db) / 'spill')}; {JOINS_AS_WRITTEN}; set enable_progress_bar = false")
        cursor.execute(attach_sql(db, read_only=True))

    context = great_expectations().get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    # DuckDB has no transaction for SQLAlchemy to roll back.
    options = {
        "isolation_level": "AUTOCOMMIT",
        "skip_autocommit_rollback": True,
        "pool_reset_on_return": None,
        "connect_args": {"config": OFFLINE},
    }
    sqlalchemy.event.listen(sqlalchemy.pool.Pool, "connect", on_connect)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            source = context.data_sources.add_sql("warehouse", connection_string="duckdb:///:memory:", kwargs=options)
            asset = source.add_query_asset("format", query="select version from meta.format")
            yield asset.add_batch_definition_whole_table("whole").get_batch()
    finally:
        sqlalchemy.event.remove(sqlalchemy.pool.Pool, "connect", on_connect)
        for connection in connections:
            connection.close()

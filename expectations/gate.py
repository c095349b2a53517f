"""Counts the offending rows of SQL checks in the warehouse, for Great Expectations to judge."""

from collections.abc import Collection
from dataclasses import replace

import duckdb

from gridmart.errors import RunError
from gridmart.warehouse.inputs.input_checks import input_checks
from gridmart.warehouse.inputs.staged_tables import tables_with_rows
from gridmart.warehouse.models.model import Model
from gridmart.warehouse.results.check_results import CheckResult
from gridmart.warehouse.store.connection import Connection, joins_as_written

_SKIP_REASONS = """select run_id, check_name, string_agg(stages || ': ' || skip_reason, '; ' order by stages)
    from (
        select run_id, check_name, skip_reason, string_agg(stage, ' and ' order by stage) as stages
        from intermediate.checked_stages where run_id in ({}) and skip_reason is not null group by all)
    group by run_id, check_name"""


def count_inputs(con: Connection, dataset_id: int) -> list[CheckResult]:
    own_rows = f"dataset_id = {int(dataset_id)}"
    with joins_as_written(con):
        return [
            _counted(con, CheckResult(f"audit.{name}", blocking=True), f"({sql})", own_rows)
            for name, sql in input_checks(tables_with_rows(con, "staged", own_rows)).items()
        ]


def count_results(
    con: Connection, checks: list[Model], run_ids: list[int], clean: Collection[tuple[int, str]]
) -> dict[int, list[CheckResult]]:
    """By run. `clean` has the runs and checks in which the audits of all batches found no offending row."""
    rows = con.execute(_SKIP_REASONS.format(", ".join(map(str, run_ids)))).fetchall()
    skip_reasons = {(run_id, check): reason for run_id, check, reason in rows}
    results: dict[int, list[CheckResult]] = {run_id: [] for run_id in run_ids}
    with joins_as_written(con):
        for run_id in run_ids:
            for check in sorted(checks, key=lambda check: check.name):
                result = CheckResult(
                    check.name, check.kind == "check", skip_reason=skip_reasons.get((run_id, check.name))
                )
                if (run_id, check.name) not in clean:
                    result = _counted(con, result, check.name, _own_rows(con, check, run_id))
                results[run_id].append(result)
    return results


def _own_rows(con: Connection, check: Model, run_id: int) -> str:
    """A study's own check need not tell runs apart."""
    query = "from duckdb_columns() where schema_name || '.' || table_name = ? and column_name = 'run_id'"
    return "true" if check.study and not con.execute(query, [check.name]).fetchall() else f"run_id = {int(run_id)}"


def _counted(con: Connection, check: CheckResult, rows: str, own_rows: str) -> CheckResult:
    try:
        query = f"select count(*), min(offender::varchar) from {rows} as offender where {own_rows}"
        count, example = con.execute(query).fetchall()[0]
    except (duckdb.ProgrammingError, duckdb.DataError) as error:  # a check that cannot run has not passed
        raise RunError(f"the check {check.name} could not run: {str(error).splitlines()[0]}") from error
    return replace(check, offending_rows=count, example=example)

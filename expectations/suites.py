"""A study's own suites: ordinary expectations on a mart or an input table, judged with each of its runs."""

import json
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import duckdb

from gridmart.errors import InputError, RunError, suggest
from gridmart.expectations.library import expectation, failure_reason, validate
from gridmart.warehouse.inputs.case_format import SERIES, TABLES
from gridmart.warehouse.models.runner import stored_models
from gridmart.warehouse.models.twins import SWEEPS, pending_view
from gridmart.warehouse.results.check_results import CheckResult
from gridmart.warehouse.store.connection import Connection, literal, quote

_COLUMN_ARGUMENTS = ("column", "column_A", "column_B", "column_list")


@dataclass(frozen=True)
class Suite:
    name: str
    origin: str  # for messages
    table: str
    where: str
    blocking: bool
    expectations: list[dict[str, Any]]  # as Great Expectations saves them


def check_definition(con: Connection, suite: Suite) -> None:
    """Raises InputError, so that a mistake shows before anything is solved."""
    try:
        columns = con.sql(_rows_sql(con, suite, run_id=0)).columns
    except (duckdb.ProgrammingError, duckdb.DataError) as error:
        raise InputError(f"{suite.origin}: `where` is not a condition: {str(error).splitlines()[0]}") from error
    for place, written in enumerate(suite.expectations, start=1):
        try:
            expectation(written)
        except ValueError as error:
            raise InputError(f"{suite.origin}, expectation {place}: {error}") from error
        for unknown in (name for name in _columns(written) if name not in columns):
            raise InputError(
                f"{suite.origin}, expectation {place}: {suite.table} has no column '{unknown}'."
                f" {suggest(unknown, columns)}"
            )


def run_suite(con: Connection, suite: Suite, run_id: int) -> Iterator[CheckResult]:
    rows = con.sql(_rows_sql(con, suite, run_id))
    frame = rows.select(", ".join(map(quote, _needed_columns(suite, rows.columns)))).df()
    expectations = [expectation(written) for written in suite.expectations]
    seen: Counter[str] = Counter()
    for written, result in zip(suite.expectations, validate(frame, expectations), strict=True):
        name = f"suite.{suite.name}.{written['type']}({', '.join(_columns(written))})"
        seen[name] += 1
        name += f" {seen[name]}" if seen[name] > 1 else ""
        blocking = suite.blocking and written.get("severity", "critical") == "critical"
        if frame.empty and not written["type"].startswith("expect_table"):
            yield CheckResult(name, blocking, 0, None, skip_reason=f"{suite.table} has no rows for this run")
        elif reason := failure_reason(result):
            raise RunError(f"the check {name} could not run: {reason}")
        else:
            found = result.to_json_dict() | {"meta": {"suite": suite.name, "table": suite.table}}
            yield CheckResult(name, blocking, *_offenders(found), validation=json.dumps(found))


def _offenders(found: dict[str, Any]) -> tuple[int, str | None]:
    """An expectation on a whole column or table counts as one row."""
    if found["success"]:
        return 0, None
    details = found["result"]
    examples = details.get("partial_unexpected_list") or [details.get("observed_value")]
    return details.get("unexpected_count") or 1, str(examples[0])


def _columns(written: dict[str, Any]) -> list[str]:
    values = [written["kwargs"][name] for name in _COLUMN_ARGUMENTS if name in written["kwargs"]]
    names = [each for value in values for each in (value if isinstance(value, list) else [value])]
    return [] if written["type"] == "expect_column_to_exist" else [str(name) for name in names]


def _needed_columns(suite: Suite, columns: list[str]) -> list[str]:
    """Those that it mentions, unless it looks at the table's layout. A mart can be large."""
    text = json.dumps(suite.expectations, default=str, ensure_ascii=False)
    return columns if "expect_table_column" in text else [name for name in columns if name in text] or columns[:1]


def _rows_sql(con: Connection, suite: Suite, run_id: int) -> str:
    schema, _, name = suite.table.partition(".")
    of_run = f"dataset_id = (select dataset_id from meta.runs where run_id = {int(run_id)})"
    models = stored_models(con)
    marts = [SWEEPS, *(model.name for model in models if model.name.startswith("mart."))]
    if schema == "staged" and name in TABLES:
        rows = f"select * exclude (dataset_id) from staged.{name} where {of_run}"
    elif schema == "staged" and name in SERIES:
        kind = SERIES[name]
        rows = (
            f"select steps.time, id as {quote(kind.of)}, value as {quote(kind.value.name)} from staged.series"
            f" join staged.steps using (dataset_id, step) where series = {literal(name)} and {of_run}"
        )
    elif suite.table in marts:
        view = pending_view(con, models, suite.table)
        if "run_id" not in con.sql(f"from {view}").columns:
            raise InputError(f"{suite.origin}: {suite.table} has no run_id, by which to tell runs apart. Add one.")
        rows = f"select * from {view} where run_id = {int(run_id)}"
    else:
        known = [*marts, *(f"staged.{each}" for each in (*TABLES, *SERIES))]
        raise InputError(f"{suite.origin}: there is no table '{suite.table}'. {suggest(suite.table, known)}")
    return f"select * from ({rows}) where ({suite.where}\n)"

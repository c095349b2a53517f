"""A study's own suites: ordinary expectations on a mart or an input table, judged with each of its runs."""

import json
from dataclasses import dataclass
from typing import Any

import duckdb

from gridmart.errors import InputError, suggest
from gridmart.warehouse.inputs.case_format import SERIES, TABLES
from gridmart.warehouse.models.runner import stored_models
from gridmart.warehouse.models.twins import SWEEPS, pending_view
from gridmart.warehouse.store.connection import Connection, literal, quote


@dataclass(frozen=True)
class Suite:
    name: str
    origin: str  # for messages
    table: str
    where: str
    blocking: bool
    expectations: list[dict[str, Any]]  # as Great Expectations saves them


def suite_columns(con: Connection, suite: Suite) -> list[str]:
    try:
        return con.sql(_rows_sql(con, suite, run_id=0)).columns
    except (duckdb.ProgrammingError, duckdb.DataError) as error:
        raise InputError(f"{suite.origin}: `where` is not a condition: {str(error).splitlines()[0]}") from error


def suite_rows(con: Connection, suite: Suite, run_id: int) -> Any:
    """A pandas frame."""
    rows = con.sql(_rows_sql(con, suite, run_id))
    return rows.select(", ".join(map(quote, _needed_columns(suite, rows.columns)))).df()


def _needed_columns(suite: Suite, columns: list[str]) -> list[str]:
    """The columns that the suite mentions, unless it looks at the table's layout. A mart can be large."""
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

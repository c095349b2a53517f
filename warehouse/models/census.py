"""The SQL that counts a run's stored rows, and finds the cells that should hold a value and do not."""

from collections.abc import Iterable

from gridmart.solvers.system.columns import Column
from gridmart.warehouse.store.tables import AXES, FIXED, SOLVED, SYSTEM

_HEADER = "-- view: One row per run, result table, stage and step: its rows, their ids, and a column with a blank.\n"


def census_sql(tables: Iterable[str] = (*SYSTEM, *SOLVED)) -> str:
    return _HEADER + "\nunion all\n".join(map(_counting, tables))


def _counting(table: str) -> str:
    columns = FIXED[f"result.{table}"]
    blanks = " ".join(f"when {_is_blank(name, column)} then '{name}'" for name, column in columns.items())
    stage, step = (name if name in columns else "null" for name in ("stage", "step"))
    return (
        f"select run_id, '{table}' as table_name, {stage}::varchar as stage, {step}::integer as step,"
        f" count(*) as stored_rows, sum({f'hash({AXES[table].name})' if table in AXES else '0'}) as id_hash,"
        f" min(case {blanks} end) as blank_column from result.{table} group by all"
    )


def _is_blank(name: str, column: Column) -> str:
    is_null = f"({name} is null and not ({column.null_if}))" if column.null_if else f"{name} is null"
    if column.sql_type == "double[]":
        return f"{is_null} or list_count({name}) < len({name}) or not isfinite(list_sum({name}))"
    if column.sql_type == "double":
        return f"{is_null} or " + (f"isnan({name})" if column.may_be_infinite else f"not isfinite({name})")
    return is_null

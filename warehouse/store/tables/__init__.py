"""Every fixed table's columns. Raw and staged tables are made on loading, and models on running.

Fact tables have no keys, which would make them several times slower and larger; uniqueness is a check.
"""

from dataclasses import fields, replace
from typing import Any, get_args

from gridmart.solvers.algebra.arrays import Floats, Ids, Ints
from gridmart.solvers.system.columns import Column, Tables, integer, text
from gridmart.solvers.system.results import Axis, Dense, Listed, Result
from gridmart.warehouse.store.tables.findings import ANALYSES, AUDITED, ISSUED
from gridmart.warehouse.store.tables.registry import REGISTRY
from gridmart.warehouse.store.tables.system import SYSTEM

__all__ = ["AUDITED", "AXES", "FIXED", "SOLVED", "SYSTEM", "TABLE_OF", "creating_sql"]
_SQL_TYPES: dict[object, str] = {Floats: "double", Ids: "varchar", Ints: "integer"}
_RUN = {"run_id": integer()}
TABLE_OF = {each.name: each.metadata.get("table", each.name) for each in fields(Result)}  # by a `Result`'s field


def _solved() -> tuple[Tables, dict[str, Axis]]:
    tables: Tables = {}
    axes = {}
    for part in fields(Result):
        kind: Any = (get_args(part.type) or [part.type])[0]
        name = TABLE_OF[part.name]
        if kind.__base__ not in (Dense, Listed):
            continue
        columns = tables.setdefault(name, {"stage": text(), "step": integer()})
        if kind.__base__ is Dense:
            axes[name] = kind.axis
            columns[kind.axis.name] = text(kind.axis.meaning)
        for each in (each for each in fields(kind) if each.name != "at"):
            declared = each.metadata.get("column", Column())
            columns[each.name] = replace(declared, sql_type=declared.sql_type or _SQL_TYPES[each.type])
        columns |= getattr(kind, "retired", {})
    return tables, axes


SOLVED, AXES = _solved()  # the tables of a stage's results, and of the dense ones what has a row in each step
# By name with its schema.
FIXED: Tables = {
    **{f"meta.{name}": columns for name, columns in REGISTRY.items()},
    **{f"result.{name}": _RUN | columns for name, columns in (SYSTEM | SOLVED | AUDITED).items()},
    **{f"result.{name}": _RUN | {"dataset_id": integer()} | columns for name, columns in ANALYSES.items()},
    **{f"result.{name}": columns for name, columns in ISSUED.items()},
}


def creating_sql(table: str) -> str:
    columns = ", ".join(f"{name} {each.sql_type} {each.constraint}" for name, each in FIXED[table].items())
    return f"create table if not exists {table} ({columns})"

"""A batch's audit, in a private database: the totals derived from its rows, and every check that these suffice for."""

import tempfile
from collections.abc import Collection, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pyarrow as pa

from gridmart.expectations.n1_replay import replay
from gridmart.warehouse.models.census import census_sql
from gridmart.warehouse.models.model import Model, built_in, in_order
from gridmart.warehouse.results.encoding import in_storage_order
from gridmart.warehouse.results.inserting import insert_rows
from gridmart.warehouse.store.connection import (
    Connection,
    another_cursor,
    file_errors,
    in_memory,
    joins_as_written,
    literal,
)
from gridmart.warehouse.store.tables import AUDITED, FIXED, SYSTEM, creating_sql

CHECKS_AT_ONCE = 2  # a small run, or a long one's last batch, leaves a core idle
FEW_ROWS = 20_000  # a view over fewer is stored as a table, which spares planning it for every check that reads it
_EMPTY_WAREHOUSE = """create schema meta; create schema result; create schema intermediate; create schema staged;
    create table staged.plant_parameters (dataset_id integer)"""


def audit(
    runs: Sequence[Mapping[str, Any]], tables: Mapping[str, list[pa.Table]], scopes: Collection[str], with_system: bool
) -> tuple[dict[str, bytes], list[tuple[int, str]]]:
    """Returns a Parquet file for each table with rows, and each run and check with an offending row."""
    checks = [check for check in built_in("audit") if check.scope in scopes]
    with tempfile.TemporaryDirectory(prefix="gridmart-") as name, file_errors(Path(name)), in_memory(Path(name)) as con:
        con.execute("set threads = 1")  # threads add in any order, so that sums would differ in their last digit
        rows = _fill(con, runs, tables)
        for run in runs:
            replay(con, run["run_id"])
        with joins_as_written(con):
            derived = _derive(con, checks, rows)
            with ThreadPoolExecutor(CHECKS_AT_ONCE) as threads:
                found = threads.map(_suspects, [another_cursor(con) for _ in checks], checks)
                suspects = [each for own in found for each in own]
        # The system is the same in every batch, and only the first stores it.
        left_out = [] if with_system else [table for table in SYSTEM if table != "steps"]
        con.execute(f"delete from result.row_counts where table_name in ({', '.join(map(literal, ['', *left_out]))})")
        stored = [*derived, *(f"result.{table}" for table in (*tables, *AUDITED) if table not in left_out)]
        return _as_parquet(con, stored, Path(name)), suspects


def _fill(con: Connection, runs: Sequence[Mapping[str, Any]], tables: Mapping[str, list[pa.Table]]) -> dict[str, int]:
    """Returns the rows by table."""
    con.execute("; ".join([_EMPTY_WAREHOUSE, *map(creating_sql, FIXED)]))
    insert_rows(con, "meta.runs", pa.Table.from_pylist(list(runs)))
    counts = []
    for name, parts in tables.items():
        insert_rows(con, f"result.{name}", in_storage_order(name, parts))
        counts += [(part["run_id"][0].as_py(), name, len(part)) for part in parts]
    con.execute(
        "insert into result.row_counts select run_id, name, sum(rows)"
        f" from (values {', '.join(map(str, counts))}) as parts (run_id, name, rows) group by all order by all"
    )
    return {f"result.{name}": sum(map(len, parts)) for name, parts in tables.items()}


def _derive(con: Connection, checks: list[Model], rows: dict[str, int]) -> list[str]:
    """Builds the models that the checks read, and the `per_run` ones. Returns the names of the second kind."""
    census = Model("intermediate.census", census_sql(name.removeprefix("result.") for name in rows))
    models = in_order([census, *built_in("intermediate")])
    derived = [model.name for model in models if model.kind == "per_run"]
    needed = {*derived, *(read for check in checks for read in check.reads)}
    for model in reversed(models):
        needed.update(model.reads if model.name in needed else ())
    for model in (model for model in models if model.name in needed):
        rows[model.name] = max(rows.get(read, 0) for read in model.reads)
        if model.name in derived or rows[model.name] < FEW_ROWS:
            ((rows[model.name],),) = con.execute(f"create table {model.name} as {model.sql()}").fetchall()
        else:
            con.execute(f"create view {model.name} as {model.sql()}")
    return derived


def _suspects(cursor: Connection, check: Model) -> list[tuple[int, str]]:
    with cursor:
        rows = cursor.execute(f"select distinct run_id from ({check.sql()}\n)").fetchall()
    return [(run_id, check.name) for (run_id,) in rows]


def _as_parquet(con: Connection, tables: list[str], folder: Path) -> dict[str, bytes]:
    files = {}
    for table in tables:
        file = folder / f"{table}.parquet"
        if con.execute(f"copy {table} to {literal(file)}").fetchall() != [(0,)]:
            files[file.name] = file.read_bytes()
    return files

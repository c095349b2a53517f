"""Users' own queries, which can read the warehouse and nothing else."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import Any

import duckdb

from gridmart.errors import InputError
from gridmart.warehouse.database import connect
from gridmart.warehouse.store.connection import Connection

Parameters = Sequence[Any] | Mapping[str, Any] | None
# A PIVOT without a list of values first creates a temporary type.
_HARMLESS = (
    duckdb.StatementType.SELECT,
    duckdb.StatementType.CREATE,
    duckdb.StatementType.TRANSACTION,
    duckdb.StatementType.SET,
)
_READ_ONLY = (
    "Queries can only read the warehouse. For a table of your own,"
    " add a model to the study's `models` folder; for a file, use `gridmart export`."
)


@contextmanager
def query(db: Path, sql: str, parameters: Parameters = None) -> Iterator[Connection]:
    """Yields the connection with the result ready to fetch."""
    with connect(db, queue=False) as con:
        con.execute("set TimeZone = 'UTC'; set enable_external_access = false; set lock_configuration = true")
        try:
            statements = con.extract_statements(sql)
            if not statements:
                raise InputError("The query is empty. Try: select * from mart.summary")
            for statement in statements:
                explains = statement.type == duckdb.StatementType.EXPLAIN and "analy" not in statement.query.lower()
                if (statement.type not in _HARMLESS and not explains) or _switches_logs(statement.query):
                    raise InputError(_READ_ONLY)
            yield con.execute(sql, parameters)
        except (
            duckdb.ProgrammingError,
            duckdb.DataError,
            duckdb.PermissionException,
            duckdb.NotSupportedError,
        ) as error:
            refused = isinstance(error, duckdb.PermissionException) or "read-only mode" in str(error)
            raise InputError(_READ_ONLY if refused else str(error)) from error


def _switches_logs(sql: str) -> bool:
    """The logging functions pass as a SELECT, and DuckDB aborts the process when it may not write their files."""
    written = sql.encode()
    for (start, kind), (stop, _) in pairwise([*duckdb.tokenize(sql), (len(written), None)]):
        is_name, token = kind == duckdb.token_type.identifier, written[start:stop].decode(errors="replace")
        if (
            is_name
            and re.match(r'"?enable_(logging|profiling)\b', token, re.IGNORECASE)
            and written[stop : stop + 1] == b"("
        ):
            return True
    return False


def fetch(db: Path, sql: str, parameters: Parameters = None) -> tuple[list[str], list[tuple[Any, ...]]]:
    with query(db, sql, parameters) as result:
        return [column[0] for column in result.description or ()], result.fetchall()


def given_overloads(db: Path, study: str, scenarios: list[str]) -> list[tuple[Any, ...]]:
    """For each of these scenarios with a given market: the lines that it overloads, intact and after an outage."""
    chosen = """select scenario, run_id from mart.scenarios
        where market = 'given' and study = ? and list_contains(?, scenario) order by sort_order"""
    counts = """select
        (select count(distinct line) from intermediate.line_steps
            where run_id = $1 and stage = 'market' and overload_mw > 1e-3),
        (select count(distinct line) from result.n1_overloads where run_id = $1 and stage = 'market')"""
    return [(name, *fetch(db, counts, [run_id])[1][0]) for name, run_id in fetch(db, chosen, [study, scenarios])[1]]

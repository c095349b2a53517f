"""Publishing to PostgreSQL: new tables are filled out of sight, and swapped in by one transaction."""

import re
import time
from pathlib import Path
from typing import Any

from gridmart.errors import InputError, RunError
from gridmart.warehouse.models.dictionary import Mart
from gridmart.warehouse.outputs.targets import MARKER, UnreachableError, redacted
from gridmart.warehouse.store.connection import quote

SCHEMA, NEXT, OLD = "mart", "gridmart_next", "gridmart_old_"
_TYPES = {
    "DOUBLE": "double precision",
    "FLOAT": "real",
    "TINYINT": "smallint",
    "HUGEINT": "numeric",
    "UBIGINT": "numeric",
    "UINTEGER": "bigint",
    **{
        name: name
        for name in (
            "BOOLEAN",
            "SMALLINT",
            "INTEGER",
            "BIGINT",
            "DATE",
            "TIME",
            "TIMESTAMP",
            "TIMESTAMP WITH TIME ZONE",
        )
    },
}


def driver() -> Any:
    try:
        import psycopg
    except ImportError as error:
        raise InputError(
            'Publishing to PostgreSQL needs the postgres extra. In gridmart\'s folder, run: pip install ".[postgres]"'
        ) from error
    return psycopg


def load_postgres(url: str, marts: list[Mart], folder: Path) -> None:
    """`folder` has a CSV file for each mart, under the mart's name."""
    psycopg = driver()
    try:
        with psycopg.connect(url, autocommit=True, connect_timeout=10, client_encoding="utf8") as con:
            con.execute("select pg_advisory_lock(hashtext('gridmart'))")  # publications queue
            owner = con.execute(
                "select obj_description(oid, 'pg_namespace') from pg_namespace where nspname = %s", [SCHEMA]
            ).fetchall()
            if owner and owner[0][0] != MARKER:
                raise InputError(
                    f"{redacted(url)} has a schema `{SCHEMA}` that gridmart did not make."
                    " Rename it, or use another database."
                )
            with con.transaction():
                _fill(con, marts, folder)
                _swap(con, bool(owner))
            _drop_old(con)
    except psycopg.Error as error:
        reason = " ".join(redacted(str(error), url).split())
        passing = isinstance(error, psycopg.OperationalError) and not re.search(
            "authentication|password|does not exist", reason
        )
        # Not chained: the driver's message may quote the URL.
        raise (UnreachableError if passing else RunError)(
            f"Nothing was published to {redacted(url)}: {reason}"
        ) from None


def _fill(con: Any, marts: list[Mart], folder: Path) -> None:
    literal = driver().sql.Literal
    con.execute(f"create schema {NEXT}; comment on schema {NEXT} is '{MARKER}'")
    for mart in marts:
        table = f"{NEXT}.{quote(mart.name)}"
        types = [
            f"{quote(name)} {_TYPES.get(kind, 'numeric' if kind.startswith('DECIMAL') else 'text')}"
            for name, kind, _ in mart.columns
        ]
        con.execute(f"create table {table} ({', '.join(types)})")
        with (
            con.cursor().copy(f"copy {table} from stdin (format csv)") as copy,
            (folder / mart.name).open("rb") as file,
        ):
            while block := file.read(1 << 20):
                copy.write(block)
        comments = {f"table {table}": mart.description} | {
            f"column {table}.{quote(name)}": text for name, _, text in mart.columns
        }
        con.execute(
            "; ".join(f"comment on {place} is {literal(text).as_string(con)}" for place, text in comments.items())
        )
        con.execute(f"analyze {table}")


def _swap(con: Any, replaces: bool) -> None:
    """Renaming a schema waits for no reader. Whoever could use the old one can read the new one."""
    if replaces:
        readers = (
            "select distinct if_public from (select case when grantee = 0 then 'public' else"
            " grantee::regrole::text end as if_public"
        )
        for (role,) in con.execute(
            f"{readers} from pg_namespace, aclexplode(nspacl) where nspname = %s"
            " and privilege_type = 'USAGE') as granted",
            [SCHEMA],
        ).fetchall():
            con.execute(
                f"grant usage on schema {NEXT} to {role}; grant select on all tables in schema {NEXT} to {role}"
            )
        con.execute(f"alter schema {SCHEMA} rename to {OLD}{time.time_ns()}")
    con.execute(f"alter schema {NEXT} rename to {SCHEMA}")


def _drop_old(con: Any) -> None:
    """All but the latest, which a reader may still be in. One that is in use, or that a view needs, stays for now."""
    psycopg = driver()
    con.execute("set lock_timeout = '200ms'")
    for (schema,) in con.execute(
        "select nspname from pg_namespace where starts_with(nspname, %s) order by nspname desc offset 1", [OLD]
    ).fetchall():
        names = con.execute("select tablename from pg_tables where schemaname = %s", [schema]).fetchall()
        tables = ", ".join(f"{quote(schema)}.{quote(name)}" for (name,) in names)
        drop_tables = f"drop table {tables};" if tables else ""
        try:
            con.execute(f"{drop_tables} drop schema {quote(schema)}")
        except (psycopg.errors.LockNotAvailable, psycopg.errors.DependentObjectsStillExist):
            continue

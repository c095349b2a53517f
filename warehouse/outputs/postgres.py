"""Publishing to PostgreSQL: new tables are filled out of sight, and swapped in by one transaction."""

import re
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

from gridmart.errors import InputError, RunError
from gridmart.warehouse.models.dictionary import Mart
from gridmart.warehouse.outputs.postgres_access import access_statements
from gridmart.warehouse.outputs.targets import MARKER, UnreachableError, redacted
from gridmart.warehouse.store.connection import quote

SCHEMA, NEXT, OLD = "mart", "gridmart_next", "gridmart_old_"
DIMENSIONS = ("scenario", "stage", "time", "zone", "border", "node", "line", "plant", "technology")
FACTS = ("scenario", "zone", "generation", "exchange", "dispatch", "redispatch", "node", "line")
PATIENCE_SECONDS = 30
# What users have put into a schema. A table takes its own sequences along, and an extension's parts cannot move alone.
_OTHER_OBJECTS = """select found.type, found.identity
    from pg_depend as held, pg_identify_object(classid, objid, 0) as found
    where refclassid = 'pg_namespace'::regclass and refobjid = %(schema)s::regnamespace and deptype = 'n'
        and not (found.type = 'table' and objid in (select oid from pg_class where relname = any(%(ours)s)))
        and not exists (select from pg_depend as part where (part.classid, part.objid) = (held.classid, held.objid)
            and (part.deptype = 'e' or (found.type = 'sequence' and part.deptype in ('a', 'i'))))"""
_ALTERED_AS = {"statistics object": "statistics"}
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
            con.execute("set search_path = ''")  # so that the server writes every name in full
            names = [mart.name for mart in marts]
            replaces = _check_schema(con, url, names)
            with con.transaction():
                _fill(con, marts, folder)
                _swap(con, names, replaces)
            _drop_old(con, names)
    except psycopg.Error as error:
        reason = " ".join(redacted(str(error), url).split())
        passing = isinstance(error, psycopg.OperationalError) and not re.search(
            "authentication|password|does not exist", reason
        )
        # Not chained: the driver's message may quote the URL.
        raise (UnreachableError if passing else RunError)(
            f"Nothing was published to {redacted(url)}: {reason}"
        ) from None


def _comment(con: Any, schema: str) -> str | None:
    """None if there is no such schema."""
    query = "select coalesce(obj_description(oid, 'pg_namespace'), '') from pg_namespace where nspname = %s"
    return next((str(text) for (text,) in con.execute(query, [schema])), None)


def _our_tables(con: Any, schema: str, names: Collection[str]) -> list[str]:
    """The schema's comment lists them. The first release listed none, and its tables have today's `names`."""
    listed = (_comment(con, schema) or "").partition(": ")[2]
    found = con.execute(
        "select relname from pg_class where relnamespace = %s::regnamespace and relkind = 'r'"
        " and relname = any(%s) and (%s or obj_description(oid, 'pg_class') is not null)",
        [quote(schema), listed.split(", ") if listed else list(names), bool(listed)],
    )
    return [name for (name,) in found]


def _check_schema(con: Any, url: str, names: list[str]) -> bool:
    """Whether there is an earlier publication."""
    comment = _comment(con, SCHEMA)
    if comment is None:
        return False
    if comment.partition(": ")[0] != MARKER:
        raise InputError(
            f"{redacted(url)} has a schema `{SCHEMA}` that gridmart did not make. Rename it, or use another database."
        )
    query = "select relname from pg_class where relnamespace = %s::regnamespace and relname = any(%s)"
    taken = {name for (name,) in con.execute(query, [SCHEMA, names])} - set(_our_tables(con, SCHEMA, names))
    if taken:
        raise InputError(
            f"{redacted(url)}: gridmart did not make {SCHEMA}.{min(taken)}, and needs its name. Rename it."
        )
    return True


def _fill(con: Any, marts: list[Mart], folder: Path) -> None:
    literal = driver().sql.Literal
    listing = literal(f"{MARKER}: {', '.join(mart.name for mart in marts)}").as_string(con)
    con.execute(f"create schema {NEXT}; comment on schema {NEXT} is {listing}")
    for mart in marts:
        table = f"{NEXT}.{quote(mart.name)}"
        types = [
            f"{quote(name)} {_TYPES.get(kind, 'numeric' if kind.startswith('DECIMAL') else 'text')}"
            for name, kind, _ in mart.columns
        ]
        con.execute(f"create table {table} ({', '.join(types)})")
        # Frozen rows show even to a transaction whose snapshot is older than they are.
        with (
            con.cursor().copy(f"copy {table} from stdin (format csv, freeze)") as copy,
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
    _declare_keys(con, marts)


def _declare_keys(con: Any, marts: list[Mart]) -> None:
    """The star schema's, from which BI tools draw their joins."""
    columns = {mart.name: [column.name for column in mart.columns] for mart in marts}
    dimensions = [name for name in DIMENSIONS if f"{name}_key" in columns.get(f"dim_{name}", ())]
    for name in dimensions:
        con.execute(f"alter table {NEXT}.dim_{name} add primary key ({name}_key)")
    for fact in FACTS:
        for column in columns.get(f"fact_{fact}", ()):
            for name in (name for name in dimensions if column.endswith(f"{name}_key")):
                con.execute(
                    f"alter table {NEXT}.fact_{fact} add foreign key ({quote(column)}) references {NEXT}.dim_{name}"
                )


def _swap(con: Any, names: list[str], replaces: bool) -> None:
    """Renaming a schema waits for no reader. Moving a user's own table waits for its readers."""
    if not replaces:
        con.execute(f"alter schema {NEXT} rename to {SCHEMA}")
        return
    ours, old = _our_tables(con, SCHEMA, names), f"{OLD}{time.time_ns()}"
    access = access_statements(
        con, SCHEMA, [name for name in ours if name in names], [name for name in names if name not in ours]
    )
    con.execute(f"alter schema {SCHEMA} rename to {old}; alter schema {NEXT} rename to {SCHEMA}")
    con.execute(f"set local lock_timeout = '{PATIENCE_SECONDS}s'")
    for kind, name in con.execute(_OTHER_OBJECTS, {"schema": old, "ours": ours}).fetchall():
        con.execute(f"alter {_ALTERED_AS.get(kind, kind)} {name} set schema {SCHEMA}")
    for statement in access:
        con.execute(statement)


def _drop_old(con: Any, names: list[str]) -> None:
    """All but the latest, which a reader may still be in. One that is in use, or that a view needs, stays for now."""
    errors = driver().errors
    con.execute("set lock_timeout = '200ms'")
    for (schema,) in con.execute(
        "select nspname from pg_namespace where starts_with(nspname, %s) order by nspname desc offset 1", [OLD]
    ).fetchall():
        tables = ", ".join(f"{quote(schema)}.{quote(name)}" for name in _our_tables(con, schema, names))
        for statement in (f"drop table {tables}",) * bool(tables) + (f"drop schema {quote(schema)}",):
            with suppress(errors.LockNotAvailable, errors.DependentObjectsStillExist):
                con.execute(statement)

"""The warehouse's format: its fixed tables, its version, and migrations from earlier ones."""

import re
import shutil
from collections.abc import Callable
from functools import cache
from pathlib import Path

import duckdb

from gridmart.errors import InputError
from gridmart.warehouse.store.connection import Connection, attach_sql, in_memory, transaction, work_folder

FORMAT = 5
# By format: the SQL that brings the format before it up to that one. Models are rebuilt, not migrated.
MIGRATIONS = {
    number: (Path(__file__).with_name("migrations") / f"format{number}.sql").read_text(encoding="utf-8")
    for number in range(2, FORMAT + 1)
}

DEFINITION = Path(__file__).with_name("schema.sql")


def create(path: Path) -> None:
    """Made under another name first, so that a kill leaves no half-made warehouse."""
    fresh = work_folder(path) / "fresh.duckdb"
    for leftover in (fresh, fresh.with_name("fresh.duckdb.wal")):
        leftover.unlink(missing_ok=True)
    with in_memory() as con:
        con.execute(attach_sql(fresh, read_only=False))
        with transaction(con):
            con.execute(DEFINITION.read_text(encoding="utf-8"))
            con.execute("insert into meta.format values (?)", [FORMAT])
        con.execute("checkpoint")
    path.with_name(path.name + ".wal").unlink(missing_ok=True)  # of a deleted warehouse
    fresh.replace(path)


def check_format(con: Connection, path: Path) -> int:
    try:
        (version,) = con.execute("select max(version) from meta.format").fetchall()[0]
    except (duckdb.CatalogException, duckdb.BinderException):
        version = None
    if not isinstance(version, int):
        raise InputError(
            f"{path} is a DuckDB file, but not a gridmart warehouse. It was left alone; give another `--db`."
        )
    if version > FORMAT:
        raise InputError(
            f"{path} has format {version}, from a newer gridmart; this one knows up to {FORMAT}. It was"
            " left alone; upgrade gridmart."
        )
    return version


def back_up(path: Path, version: int) -> None:
    backup = path.with_name(f"{path.name}.format{version}.backup")
    for suffix in (".wal", ""):
        if (original := path.with_name(path.name + suffix)).exists():
            partial = backup.with_name(backup.name + ".partial")
            shutil.copyfile(original, partial)
            partial.replace(backup.with_name(backup.name + suffix))


def migrate(con: Connection, version: int, upgrade: Callable[[Connection], None]) -> None:
    if version == FORMAT:
        return
    with transaction(con):
        for target in range(version + 1, FORMAT + 1):
            con.execute(MIGRATIONS[target])
        con.execute("update meta.format set version = ?", [FORMAT])
        upgrade(con)


@cache
def _declared() -> dict[str, list[tuple[str, str, str]]]:
    """Each fixed table's columns: name, type and comment."""
    tables = re.findall(r"create table (\S+) \((.*?)\n\);", DEFINITION.read_text(encoding="utf-8"), re.DOTALL)
    column = re.compile(r"^ +(\w+) ([\w\[\]]+)[^-\n]*(?:-- (.*))?$", re.MULTILINE)
    return {name: column.findall(body) for name, body in tables}


@cache
def described_tables() -> dict[str, dict[str, str]]:
    """Each fixed table's columns with their comments, which models inherit."""
    return {table: {name: comment for name, _, comment in columns} for table, columns in _declared().items()}


def column_types() -> dict[str, dict[str, str]]:
    return {table: {name: kind for name, kind, _ in columns} for table, columns in _declared().items()}

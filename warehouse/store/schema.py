"""The warehouse's format: its fixed tables, its version, and migrations from earlier ones."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path

import duckdb

from gridmart.errors import InputError
from gridmart.warehouse.store import template
from gridmart.warehouse.store.connection import Connection, attach_sql, in_memory, quote, transaction, work_folder

FORMAT = 8
# A migration adds the tables and columns that a warehouse lacks, and builds its models anew. By format: what else
# brings the format before it up to that one. None may update a table, which DuckDB could then not alter again.
MIGRATIONS = {
    3: "alter table staged.series rename to stored_series",
    4: """insert into result.zone_groups select distinct run_id, 'all', zone from result.nodes;
        insert into result.row_counts select run_id, 'zone_groups', count(*) from result.zone_groups
        where run_id in (select run_id from result.row_counts) group by run_id""",
}
_BESIDE_TABLES = """create schema meta; create schema raw; create schema staged; create schema result;
    create sequence meta.dataset_ids; create sequence meta.run_ids"""


def create(path: Path, build_models: Callable[[Connection], None]) -> None:
    """Made under another name first, so that a kill leaves no half-made warehouse."""
    fresh = work_folder(path) / "fresh.duckdb"
    for leftover in (fresh, fresh.with_name("fresh.duckdb.wal")):
        leftover.unlink(missing_ok=True)
    if content := template.read():
        with fresh.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file)
    else:
        with in_memory() as con:
            con.execute(attach_sql(fresh, read_only=False))
            with transaction(con):
                con.execute(_BESIDE_TABLES)
                _add_declared(con)
                con.execute("insert into meta.format values (?)", [FORMAT])
                build_models(con)
            con.execute("checkpoint")
        template.keep(fresh.read_bytes())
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
        _add_declared(con)
        for target in sorted(target for target in MIGRATIONS if target > version):
            con.execute(MIGRATIONS[target])
        con.execute("update meta.format set version = ?", [FORMAT])
        upgrade(con)


def _add_declared(con: Connection) -> None:
    from gridmart.warehouse.store.tables import FIXED, creating_sql  # `gridmart sql` starts faster without

    for table, columns in FIXED.items():
        con.execute(creating_sql(table))
        add_columns(con, table, {name: (column.sql_type, column.earlier) for name, column in columns.items()})


def add_columns(con: Connection, table: str, columns: dict[str, tuple[str, str | None]]) -> None:
    """Adds the columns that the table lacks. Each has a type, and the SQL of its value in the rows that are there."""
    present = {name.lower() for name in con.sql(f"from {table}").columns}
    for name, (sql_type, value) in columns.items():
        if name.lower() not in present:
            con.execute(f"alter table {table} add column {quote(name)} {sql_type}")
            if value is not None:  # not by an update, after which DuckDB cannot alter the table again
                con.execute(f"alter table {table} alter {quote(name)} type {sql_type} using {value}")

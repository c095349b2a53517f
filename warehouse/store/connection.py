"""DuckDB connections, quoting, transactions, and the locks by which our processes take turns."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb

from gridmart.errors import InputError, RunError

if TYPE_CHECKING:
    import polars as pl

Connection = duckdb.DuckDBPyConnection

_IS_DUCKDB_1 = duckdb.__version__.startswith("1.")
STORAGE_VERSION = "v1.4.0"  # what BI tools' drivers can open
MOST_THREADS = 4
# DuckDB spills beyond its limit, which is low so that memory does not grow with the horizon.
MEMORY_SHARE = 1 / 32  # of the machine's
LEAST_MEGABYTES_A_THREAD = 300
MEMORY_SETTING = "GRIDMART_MEMORY_LIMIT"
OFFLINE = {"autoinstall_known_extensions": "false", "autoload_known_extensions": "false"}


def quote(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def fetch_frame(con: Connection, sql: str, parameters: object = None) -> "pl.DataFrame":
    """In DuckDB 2 only a relation has `pl()`, and in DuckDB 1 a relation with parameters is slow."""
    return con.execute(sql, parameters).pl() if _IS_DUCKDB_1 else con.sql(sql, params=parameters).pl()


def work_folder(path: Path) -> Path:
    """Beside the warehouse: locks, and the finished windows of stopped runs."""
    return path.with_name(path.name + ".work")


def in_memory(spill_to: Path | None = None) -> Connection:
    con = _set_up(duckdb.connect(config=dict(OFFLINE)))
    if spill_to is not None:
        _limit_memory(con, spill_to)
    return con


def another_cursor(con: Connection) -> Connection:
    return _set_up(con.cursor())


def _set_up(con: Connection) -> Connection:
    with suppress(duckdb.InvalidInputException):  # in a notebook without ipywidgets, where there is no bar to disable
        con.execute("pragma disable_progress_bar")
    if not _IS_DUCKDB_1:
        # As in DuckDB 1, a statement that does not bind must leave its transaction usable.
        con.execute("set default_transaction_invalidation_policy = 'SYNTACTIC_ERRORS_DO_NOT_INVALIDATE'")
    return con


def _limit_memory(con: Connection, spill_to: Path) -> None:
    threads = min(os.cpu_count() or 1, MOST_THREADS)
    megabytes = max(_machine_megabytes(con) * MEMORY_SHARE, max(threads, 2) * LEAST_MEGABYTES_A_THREAD)
    limit = os.environ.get(MEMORY_SETTING) or f"{megabytes:.0f}MB"
    if not re.fullmatch(r"\d+(\.\d+)? ?[KMGT]i?B", limit, re.IGNORECASE):
        raise InputError(f"{MEMORY_SETTING} is '{limit}'. Give an amount with its unit, such as 4GB, or unset it.")
    con.execute(f"set threads = {threads}; set memory_limit = '{limit}'; set temp_directory = {literal(spill_to)}")


def _machine_megabytes(con: Connection) -> float:
    """A new connection's limit is 80% of the memory, and DuckDB knows a container's."""
    amount, unit = con.execute("select current_setting('memory_limit')").fetchall()[0][0].split()
    return float(amount) * {"MiB": 2**20, "GiB": 2**30, "TiB": 2**40}.get(unit, 0) / 0.8e6


def attach_sql(path: Path, read_only: bool, name: str = "warehouse") -> str:
    """Attached under a fixed name, a file called `mart.duckdb` does not hide the schema `mart`."""
    mode = "read_only" if read_only else f"storage_version '{STORAGE_VERSION}'"
    return f"attach {literal(path.absolute())} as {name} (type duckdb, {mode}); use {name}"


@contextmanager
def file_errors(path: Path) -> Iterator[None]:
    """Turns trouble with the disk into a message."""
    try:
        yield
    except (
        OSError,
        duckdb.IOException,
        duckdb.FatalException,
        duckdb.TransactionException,
        duckdb.OutOfMemoryException,
    ) as error:
        reason = str(error).splitlines()[0]
        if re.search(r"No space left|quota|not enough space|File too large|max_temp_directory_size", str(error)):
            raise RunError(
                f"The disk is full while writing {path}. Free some space and try again; nothing earlier is lost."
            ) from error
        if re.search(r"Permission denied|Read-only file system|Access is denied|not permitted", reason):
            raise InputError(
                f"{path} or its folder cannot be used ({reason}). Choose another place, or change its permissions."
            ) from error
        if isinstance(error, duckdb.OutOfMemoryException):
            reason += f". Allow DuckDB more, such as with {MEMORY_SETTING}=8GB, and run again."
        raise RunError(f"{path}: {reason}") from error


@contextmanager
def turn(path: Path, name: str = "warehouse") -> Iterator[None]:
    """Waits until no other gridmart process has this lock. The system frees it if its holder dies."""
    from filelock import FileLock  # `gridmart sql` starts faster without

    with file_errors(path):
        work_folder(path).mkdir(parents=True, exist_ok=True)
        lock = FileLock(work_folder(path) / f"{name}.lock")
        lock.acquire(poll_interval=0.02)
    try:
        yield
    finally:
        lock.release()


@contextmanager
def one_thread(con: Connection) -> Iterator[None]:
    """Threads add in any order, so that sums differ in their last digit from run to run."""
    (threads,) = con.execute("select current_setting('threads')").fetchall()[0]
    con.execute("set threads = 1")
    yield
    con.execute(f"set threads = {threads}")


@contextmanager
def joins_as_written(con: Connection) -> Iterator[None]:
    """Statistics do not describe one run among many, and a wrong guess multiplies rows. We write a safe order."""
    con.execute("set disabled_optimizers = 'join_order'")
    yield
    con.execute("reset disabled_optimizers")


@contextmanager
def transaction(con: Connection) -> Iterator[None]:
    con.begin()
    try:
        yield
    except BaseException:
        try:
            con.rollback()
        except duckdb.Error:
            con.close()  # the database is invalid; closing it discards the transaction
        raise
    con.commit()

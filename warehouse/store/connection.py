"""Opening the warehouse. It is held only for as long as a read or a write takes."""

import os
import re
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb

from gridmart.errors import InputError, RunError

Connection = duckdb.DuckDBPyConnection

STORAGE_VERSION = "v1.4.0"  # what BI tools' drivers can open
PATIENCE_SECONDS = 5.0  # with another program; other gridmart processes are waited for without end
MOST_THREADS = 4
MEGABYTES_A_THREAD = 300  # DuckDB spills beyond this, so that memory does not grow with the horizon
# Statistics do not describe one run among many, and a wrong guess multiplies rows. Ours are written in a safe order.
JOINS_AS_WRITTEN = "set disabled_optimizers = 'join_order'"
OFFLINE = {"autoinstall_known_extensions": "false", "autoload_known_extensions": "false"}


class BusyError(RunError):
    """Another program holds the warehouse. It may pass, so a flow tries again."""


def quote(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def work_folder(path: Path) -> Path:
    """Beside the warehouse: locks, and the finished windows of stopped runs."""
    return path.with_name(path.name + ".work")


def in_memory(spill_to: Path | None = None) -> Connection:
    con = duckdb.connect(config=dict(OFFLINE))
    con.execute("set enable_progress_bar = false")
    if spill_to is not None:
        con.execute(frugal_sql(spill_to))
    return con


def frugal_sql(spill_to: Path) -> str:
    threads = min(os.cpu_count() or 1, MOST_THREADS)
    return (
        f"set threads = {threads}; set memory_limit = '{max(threads, 2) * MEGABYTES_A_THREAD}MB';"
        f" set temp_directory = {literal(spill_to)}"
    )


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
def connect(path: Path, write: bool = False, queue: bool = True, create: bool = False) -> Iterator[Connection]:
    """`queue=False` is for a user's own query, which takes no turn and needs no writable folder."""
    from gridmart.warehouse.store import schema

    if not path.is_file() and (path.exists() or not create):
        raise InputError(
            f"There is no warehouse at {path}. Make one with `gridmart run` or `gridmart demo`, or give `--db`."
        )
    with ExitStack() as stack:
        if queue:
            stack.enter_context(turn(path))
        stack.enter_context(file_errors(path))
        if not path.exists():
            schema.create(path)
        con = stack.enter_context(in_memory(work_folder(path) / "spill" if queue else None))
        _attach(con, path, read_only=True, has_turn=queue)
        version = schema.check_format(con, path)
        if version < schema.FORMAT and not write and not _is_writable(path):
            # An archived warehouse is read through a migrated copy.
            path = Path(shutil.copyfile(path, Path(stack.enter_context(tempfile.TemporaryDirectory()), path.name)))
            stack.callback(con.close)
        elif version < schema.FORMAT:
            schema.back_up(path, version)
        if write or version < schema.FORMAT:
            con.execute("use memory; detach warehouse")
            _attach(con, path, read_only=False, has_turn=queue)
            schema.migrate(con, schema.check_format(con, path))  # another process may have been quicker
            if not write:
                con.execute("use memory; detach warehouse")
                _attach(con, path, read_only=True, has_turn=queue)
        yield con


def _is_writable(path: Path) -> bool:
    return os.access(path, os.W_OK) and os.access(path.absolute().parent, os.W_OK)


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


def _attach(con: Connection, path: Path, read_only: bool, has_turn: bool) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            con.execute(attach_sql(path, read_only))
            return
        except (
            duckdb.IOException,
            duckdb.SerializationException,
            duckdb.BinderException,
            duckdb.InternalException,
        ) as error:
            if not re.search(
                r"lock|already open|being used by|already attached", str(error), re.IGNORECASE
            ) or "Could not read" in str(error):
                if re.search(r"Permission denied|Read-only file system", str(error)):
                    raise
                raise InputError(
                    f"{path} is not a gridmart warehouse that this version can read"
                    f" ({str(error).splitlines()[0]}). Give another `--db`."
                ) from error
            if not has_turn and _is_being_written(path):
                deadline = time.monotonic() + PATIENCE_SECONDS
            if time.monotonic() > deadline:
                holder = re.search(r"(?:held|open) in\s+(.+?\(PID \d+\))", str(error), re.DOTALL)
                raise BusyError(
                    f"{path} is held by {holder[1] if holder else 'another program'}. Close it there and try again."
                    " Give BI tools and notebooks their own copy with `gridmart publish`."
                ) from error
            time.sleep(0.05)


def _is_being_written(path: Path) -> bool:
    from filelock import FileLock, Timeout

    try:
        with FileLock(work_folder(path) / "warehouse.lock", timeout=0):
            return False
    except Timeout:
        return True
    except OSError:
        return False

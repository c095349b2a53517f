"""Opening the file, and migrating an old one. It is held only for as long as a read or a write takes."""

import os
import re
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb

from gridmart.errors import InputError, RunError
from gridmart.warehouse.store import schema
from gridmart.warehouse.store.connection import (
    Connection,
    another_cursor,
    attach_sql,
    file_errors,
    in_memory,
    turn,
    work_folder,
)

PATIENCE_SECONDS = 5.0  # with another program; other gridmart processes are waited for without end
_IN_USE: type[Exception] = getattr(duckdb, "ResourceInUseException", duckdb.IOException)  # new in DuckDB 2
_known: set[tuple[int, ...]] = set()  # the files, as they then were, that this process has seen in the present format


class BusyError(RunError):
    """Another program holds the warehouse. It may pass, so a flow tries again."""


@contextmanager
def open_file(
    path: Path,
    upgrade: Callable[[Connection], None],
    write: bool = False,
    queue: bool = True,
    create: bool = False,
    beside: Connection | None = None,
) -> Iterator[Connection]:
    """`upgrade` ends a migration. `queue=False` is for a user's own query: it takes no turn, and writes no lock.

    `beside` is a connection whose databases must be in reach.
    """
    if not path.is_file() and (path.exists() or not create):
        raise InputError(
            f"There is no warehouse at {path}. Make one with `gridmart run` or `gridmart demo`, or give `--db`."
        )
    with ExitStack() as stack:
        if queue:
            stack.enter_context(turn(path))
        stack.enter_context(file_errors(path))
        if not path.exists():
            schema.create(path, upgrade)
            _known.add(_identity(path))
        if beside:
            stack.callback(_detach, beside)
        con = stack.enter_context(
            another_cursor(beside) if beside else in_memory(work_folder(path) / "spill" if queue else None)
        )
        # A file is first opened read-only, so that one that is not ours, or not yet backed up, stays untouched.
        if not write or _identity(path) not in _known:
            _attach(con, path, read_only=True, has_turn=queue)
            version = schema.check_format(con, path)
            if version == schema.FORMAT and not write:
                _known.add(_identity(path))
                yield con
                return
            con.execute("use memory; detach warehouse")
            if not write and not _is_writable(path):
                # An archived warehouse is read through a migrated copy.
                folder = stack.enter_context(tempfile.TemporaryDirectory())
                path = Path(shutil.copyfile(path, Path(folder, path.name)))
                stack.callback(con.close)
            elif version < schema.FORMAT:
                schema.back_up(path, version)
        _attach(con, path, read_only=False, has_turn=queue)
        schema.migrate(con, schema.check_format(con, path), upgrade)  # another process may have been quicker
        if not write:
            con.execute("use memory; detach warehouse")
            _attach(con, path, read_only=True, has_turn=queue)
        yield con
    with suppress(OSError):
        _known.add(_identity(path))


def _identity(path: Path) -> tuple[int, ...]:
    status = path.stat()
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def _detach(con: Connection) -> None:
    with suppress(duckdb.FatalException, duckdb.InvalidInputException):  # an earlier error has made it unusable
        con.execute("detach database if exists warehouse")


def _is_writable(path: Path) -> bool:
    return os.access(path, os.W_OK) and os.access(path.absolute().parent, os.W_OK)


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
            _IN_USE,
        ) as error:
            is_held = re.search(r"lock|already open|being used by|already attached", str(error), re.IGNORECASE)
            if not is_held or "Could not read" in str(error):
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
                if "already attached" in str(error) or f"(PID {os.getpid()})" in str(error):
                    raise BusyError(
                        f"{path} is held by a DuckDB connection of this very program or notebook."
                        " Call its `close()`, and query with `gridmart.sql`, which holds the file only briefly."
                    ) from error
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

"""The warehouse as the rest of gridmart opens it: the file, with its models brought along if it is migrated."""

from contextlib import AbstractContextManager
from pathlib import Path

from gridmart.warehouse.store.connection import Connection
from gridmart.warehouse.store.opening import open_file


def connect(
    path: Path, write: bool = False, queue: bool = True, create: bool = False
) -> AbstractContextManager[Connection]:
    return open_file(path, _upgrade, write, queue, create)


def _upgrade(con: Connection) -> None:
    from gridmart.warehouse.inputs.sql_models import upgrade  # `gridmart sql` starts faster without

    upgrade(con)

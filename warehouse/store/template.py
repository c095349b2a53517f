"""An empty warehouse in the user's cache folder, since building the models takes longer than a small run."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path

import duckdb

from gridmart.warehouse.store.version import whole_fingerprint

CACHE_SETTING = "GRIDMART_CACHE"
MOST_KEPT = 4  # for other versions of gridmart and DuckDB


def _folder() -> Path:
    from platformdirs import user_cache_path

    return Path(os.environ.get(CACHE_SETTING) or user_cache_path("gridmart"))


def _name(content_digest: str) -> str:
    return f"empty-{whole_fingerprint()}-{duckdb.__version__}-{content_digest}.duckdb"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def read() -> bytes | None:
    """A file counts only if its content fits its name, so that a damaged or half-written one does no harm."""
    with suppress(OSError):
        for file in _folder().glob(_name("*")):
            if file.name == _name(_digest(content := file.read_bytes())):
                return content
    return None


def keep(content: bytes) -> None:
    """If the folder can be written."""
    with suppress(OSError):
        _folder().mkdir(parents=True, exist_ok=True)
        (_folder() / _name(_digest(content))).write_bytes(content)
        for file in sorted(_folder().glob("empty-*.duckdb"), key=os.path.getmtime)[:-MOST_KEPT]:
            file.unlink()

"""Which gridmart this is."""

import hashlib
import os
from functools import cache
from pathlib import Path

VERSION = "1.1.0"
ROOT = Path(__file__).parents[2]
# Places are paths from the root. These read files into `staged`.
_READING = ("warehouse/inputs", "warehouse/store", "warehouse/models", "models_sql/staged")
_RUNNING = ("solvers", "warehouse", "models_sql", "expectations", "flows")
# These only show results, or make something else. A file that is not named here counts, which errs towards solving.
_BESIDE_A_RUN = (
    "solvers/fitting",
    "warehouse/assembly",
    "warehouse/growth",
    "warehouse/history",
    "warehouse/outputs",
    "models_sql/assembly",
    "models_sql/mart",
    "expectations/data_docs.py",
    "flows/analyses",
    "flows/fetching",
    "flows/orchestration",
    "flows/regions",
)


@cache
def reading_fingerprint() -> str:
    """Of the code that shapes a data set, so that a changed reader loads again."""
    return _digest(_files(_READING))


@cache
def code_fingerprint() -> str:
    """Of the code that reads, solves, stores and checks, so that a change to any of it solves again."""
    return _digest(_files(_RUNNING) - _files(_BESIDE_A_RUN))


@cache
def whole_fingerprint() -> str:
    """Of the code that shapes a warehouse's tables and models."""
    return _digest(_files(("models_sql", "warehouse", "solvers/system")))


def code_version() -> str:
    return f"{VERSION}+{code_fingerprint()}"


def _files(places: tuple[str, ...]) -> set[str]:
    """With `os`, which is several times quicker than `pathlib` here."""
    files = set()
    for path in (str(ROOT / place) for place in places):
        os.stat(path)  # a place that has moved must not count as empty
        files |= {path, *(os.path.join(folder, name) for folder, _, names in os.walk(path) for name in names)}
    return {file for file in files if file.endswith((".py", ".sql"))}


def _digest(files: set[str]) -> str:
    digest = hashlib.sha256()
    for name in sorted(files):
        with open(name, "rb") as file:
            digest.update(file.read())
    return digest.hexdigest()[:10]

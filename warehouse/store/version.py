"""Which gridmart this is."""

import hashlib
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
    "warehouse/history",
    "warehouse/outputs",
    "models_sql/assembly",
    "models_sql/mart",
    "expectations/data_docs.py",
    "flows/analyses",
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


def code_version() -> str:
    return f"{VERSION}+{code_fingerprint()}"


def _files(places: tuple[str, ...]) -> set[Path]:
    paths = [ROOT / place for place in places]
    if missing := [path for path in paths if not path.exists()]:
        raise FileNotFoundError(missing[0])
    return {file for path in paths for file in (path, *path.rglob("*")) if file.suffix in (".py", ".sql")}


def _digest(files: set[Path]) -> str:
    return hashlib.sha256(b"".join(file.read_bytes() for file in sorted(files))).hexdigest()[:10]

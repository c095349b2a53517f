"""Which gridmart this is."""

import hashlib
from functools import cache
from pathlib import Path

VERSION = "1.0.0"


@cache
def code_fingerprint() -> str:
    """Of everything that shapes stored data, so that changed code reads and solves again."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for folder, pattern in (("solvers", "*.py"), ("warehouse", "*.py"), ("models_sql/staged", "*.sql")):
        for file in sorted((root / folder).rglob(pattern)):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:10]


def code_version() -> str:
    return f"{VERSION}+{code_fingerprint()}"

"""gridmart's packages have common names, which a user's own file can hide."""

from importlib.util import find_spec
from pathlib import Path


def require_own_packages() -> None:
    root = Path(__file__).resolve().parent.parent
    for name in ("solvers", "warehouse", "expectations", "flows"):
        spec = find_spec(name)
        found = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
        if found and Path(found).resolve() != root / name / "__init__.py":
            raise ImportError(
                f"{found} hides gridmart's own package '{name}'. Rename it, or run Python from another folder."
            )

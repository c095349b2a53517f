"""The places where gridmart changes how something is imported."""

import builtins
import importlib.util
import sys
from typing import Any

# The first release installed `solvers` as a top-level name, and own constraints may have imported these from it.
_MOVED = {
    "solvers.arrays": "gridmart.solvers.algebra.arrays",
    "solvers.blocks.hooks": "gridmart.solvers.blocks.hooks",
    "solvers.errors": "gridmart.errors",
    "solvers.expr": "gridmart.solvers.algebra.expr",
    "solvers.system": "gridmart.solvers.system.components",
}


def import_on_first_use(name: str) -> None:
    """For a module that a library imports, that is slow to import, and that we do not need."""
    spec = None if name in sys.modules else importlib.util.find_spec(name)
    if spec is not None and spec.loader is not None:
        spec.loader = importlib.util.LazyLoader(spec.loader)
        sys.modules[name] = module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        parent, _, child = name.rpartition(".")
        if parent:
            setattr(sys.modules[parent], child, module)


def spare_numpy_extras() -> None:
    """SciPy imports all of NumPy's submodules, which is half of its own time. Only for a process that is ours."""
    for name in ("f2py", "testing", "polynomial", "ctypeslib", "fft"):
        import_on_first_use(f"numpy.{name}")


def builtins_for_own_constraints() -> dict[str, Any]:
    """With them, `from solvers.expr import Expr` finds ours, in that file alone."""

    def import_moved(name: str, globals_: Any = None, locals_: Any = None, fromlist: Any = (), level: int = 0) -> Any:
        return builtins.__import__(_MOVED.get(name, name) if fromlist else name, globals_, locals_, fromlist, level)

    return {**vars(builtins), "__import__": import_moved}

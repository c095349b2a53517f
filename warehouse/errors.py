"""The errors of `solvers`, for the layers that may import only `warehouse`."""

from solvers.errors import GridmartError, InputError, RunError, suggest

__all__ = ["GridmartError", "InputError", "RunError", "suggest"]

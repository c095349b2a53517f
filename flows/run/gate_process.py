"""The process that runs Great Expectations. It takes seconds to start, so one serves all runs of a program."""

import atexit
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from typing import Any

from gridmart.flows.run.processes import local_pool


class Gate:
    _pool: Any = None

    @classmethod
    def submit(cls, function: str, *arguments: object) -> Future[Any]:
        if cls._pool is None:
            cls._pool = local_pool(1)
        try:
            future: Future[Any] = cls._pool.submit(_call_gate, function, *arguments)
        except (BrokenExecutor, RuntimeError):
            cls.close()
            return cls.submit(function, *arguments)
        return future

    @classmethod
    def warm_up(cls) -> None:
        cls.submit("warm_up")

    @classmethod
    @contextmanager
    def in_use(cls) -> Iterator[None]:
        """It ignores Ctrl-C, and a check under way would hold the warehouse."""
        cls.warm_up()
        try:
            yield
        except KeyboardInterrupt:
            cls.close()
            raise

    @classmethod
    def close(cls) -> None:
        if cls._pool is not None:
            cls._pool.shutdown(kill_workers=True)
            cls._pool = None


def _call_gate(function: str, *arguments: object) -> Any:
    from gridmart.expectations import gate

    return getattr(gate, function)(*arguments)


atexit.register(Gate.close)

"""Who runs the pipeline's steps, and hears what happens: nobody, a terminal, or Prefect."""

from collections.abc import Callable
from typing import TypeVar

Value = TypeVar("Value")


class Monitor:
    """The plain monitor simply calls each step, and is silent."""

    def step(self, name: str, work: Callable[[], Value]) -> Value:
        return work()

    def say(self, text: str) -> None:
        pass

    def warn(self, text: str) -> None:
        pass

    def progress(self, name: str, done: int, total: int) -> None:
        pass

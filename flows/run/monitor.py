"""Who runs the pipeline's steps, and hears what happens: nobody, a terminal, or Prefect."""

from collections.abc import Callable
from typing import TypeVar

from gridmart.warehouse.results.warnings import kind_of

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


class InParts(Monitor):
    """For a period that runs in parts, each of which would repeat the warnings on its data."""

    def __init__(self, monitor: Monitor) -> None:
        self.monitor = monitor
        self.earlier: set[str] = set()  # the kinds of warning that earlier steps gave
        self.latest: set[str] = set()

    def step(self, name: str, work: Callable[[], Value]) -> Value:
        self.earlier |= self.latest
        return self.monitor.step(name, work)

    def say(self, text: str) -> None:
        self.monitor.say(text)

    def warn(self, text: str) -> None:
        if kind_of(text) not in self.earlier:
            self.latest.add(kind_of(text))
            self.monitor.warn(text)

    def progress(self, name: str, done: int, total: int) -> None:
        self.monitor.progress(name, done, total)

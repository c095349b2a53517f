"""Progress for a person at a terminal, on standard error."""

import sys
import time

from gridmart.flows.monitor import Monitor

LOG_EVERY_SECONDS = 10


class Console(Monitor):
    def __init__(self) -> None:
        self._drawn = 0
        self._logged = time.monotonic()

    def _write(self, text: str, end: str = "\n") -> None:
        print(("\r" + " " * self._drawn + "\r" if self._drawn else "") + text, end=end, file=sys.stderr, flush=True)
        self._drawn, self._logged = 0 if end else len(text), time.monotonic()

    def say(self, text: str) -> None:
        self._write(text)

    def warn(self, text: str) -> None:
        self._write(f"Warning: {text}")

    def progress(self, name: str, done: int, total: int) -> None:
        if sys.stderr.isatty():
            self._write(f"{name[:45]} [{'#' * (20 * done // total):<20}] {done}/{total}", end="")
        elif time.monotonic() - self._logged > LOG_EVERY_SECONDS:
            self._write(f"{name}: {done} of {total} parts.")

"""Progress for a person at a terminal, on standard error."""

import sys
import time

from gridmart.flows.run.monitor import Monitor

LOG_EVERY_SECONDS = 10


class Console(Monitor):
    def __init__(self) -> None:
        self._drawn = 0
        self._logged = time.monotonic()
        self._begun: tuple[float, int] | None = None  # when the bar began, and with how much done

    def _write(self, text: str, end: str = "\n") -> None:
        print(("\r" + " " * self._drawn + "\r" if self._drawn else "") + text, end=end, file=sys.stderr, flush=True)
        self._drawn, self._logged = 0 if end else len(text), time.monotonic()

    def say(self, text: str) -> None:
        self._write(text)

    def warn(self, text: str) -> None:
        self._write(f"Warning: {text}")

    def time_left(self, done: int, total: int) -> str:
        """Nothing until it can be told."""
        if self._begun is None or done < self._begun[1]:
            self._begun = time.monotonic(), done
        seconds, gained = time.monotonic() - self._begun[0], done - self._begun[1]
        if done >= total:
            self._begun = None
        elif gained and seconds > 2:
            return f", about {_duration(seconds * (total - done) / gained)} left"
        return ""

    def progress(self, name: str, done: int, total: int) -> None:
        left = self.time_left(done, total)
        if done >= total:
            return
        if sys.stderr.isatty():
            self._write(f"{name[:30]} [{'#' * (20 * done // total):<20}] {100 * done // total}%{left}", end="")
        elif time.monotonic() - self._logged > LOG_EVERY_SECONDS:
            self._write(f"{name}: {100 * done // total}%{left}.")


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"

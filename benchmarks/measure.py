"""Wall time and peak memory of a command, with all its child processes."""

import math
import os
import subprocess
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass(frozen=True)
class Measured:
    seconds: float
    peak_gb: float  # the largest sum of the processes' resident memory
    output: str | None  # None if it was stopped
    cpu_seconds: tuple[float, ...] = ()  # of the command, and then of each child in the order of their start


def measure(*command: object, code: Path | None = None, most_seconds: float = math.inf) -> Measured:
    """`code` is a folder with another gridmart."""
    place = {"env": os.environ | {"PYTHONPATH": str(code)}, "cwd": code} if code else {}
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        started, peak, cpu_seconds = time.perf_counter(), 0, {}
        process = psutil.Popen([str(part) for part in command], stdout=out, stderr=err, **place)
        while True:
            if time.perf_counter() - started > most_seconds:
                process.kill()
                return Measured(most_seconds, peak / 1e9, None)
            with suppress(psutil.Error):
                family = process, *process.children(recursive=True)
                peak = max(peak, sum(each.memory_info().rss for each in family))
                cpu_seconds |= {each.pid: sum(each.cpu_times()[:2]) for each in family}
            with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
                status = process.wait(0.05)
                break
        seconds = time.perf_counter() - started
        out.seek(0)
        err.seek(0)
        if status:
            raise SystemExit(f"{' '.join(map(str, command))} failed:\n{err.read()[-3000:]}")
        return Measured(seconds, peak / 1e9, out.read(), tuple(cpu_seconds.values()))

"""The Core region, flow-based with N-1 redispatch. These need `--core`."""

import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack

import duckdb

from benchmarks.bench import Bench, say

ONE_WRITER = "620dac6"  # the last commit in which one process stored and checked everything
MONTH = "2023-01-01..2023-01-31"
# Every mart is a view of these tables. The columns are those that say when a run was made, and how quickly.
_TABLES = "select schema_name || '.' || table_name from duckdb_tables() where database_name = 'serial'"
_DIFFER_ANYWAY = "('created_at', 'checked_at', 'loaded_at', 'solve_seconds')"


def _run(bench: Bench, period: str) -> tuple[object, ...]:
    return "run", bench.core, "--scenario", "fbmc", "--period", period


def core_week(bench: Bench) -> None:
    for name, each in (("now", bench), (ONE_WRITER, bench.at(ONE_WRITER))):
        done = each.fresh(*_run(each, "2023-01-16..2023-01-22"))
        first_mb = each.disk_mb
        say(f"Core, a week, {name}", done, f"solving {each.solve_seconds:.1f} s; {first_mb:.0f} MB")
        done = each.command(*_run(each, "2023-01-23..2023-01-29"))
        say("  the next week, on the loaded data", done, f"{each.disk_mb - first_mb:.0f} MB more")


def core_winter(bench: Bench) -> None:
    done = bench.fresh(*_run(bench, "2022-09-01..2023-03-30"))
    say("Core, September to March", done, f"solving {bench.solve_seconds:.0f} s; {bench.disk_mb:.0f} MB")


def core_dask(bench: Bench) -> None:
    """A month on a scheduler with two workers, of which one is killed, must give the serial run's rows."""
    done = bench.fresh(*_run(bench, MONTH), "--workers", 1)
    share = 1 - max(done.cpu_seconds[1:]) / sum(done.cpu_seconds)
    say(
        "Core, a month, one worker", done, f"{sum(done.cpu_seconds):.0f} s of CPU, {share:.0%} of it outside the worker"
    )
    serial = bench.db
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, local = (
        f"tcp://127.0.0.1:{port}",
        ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
    )
    worker = ["worker", address, "--nthreads", "1", "--no-nanny"]
    with ExitStack() as stack:
        for command in (["scheduler", "--port", str(port)], worker, worker):
            last = subprocess.Popen(
                [sys.executable, "-m", "dask", *command, *local], cwd=bench.folder, stderr=subprocess.DEVNULL
            )
            stack.callback(last.kill)

        def kill_after_twenty_days() -> None:
            while len(list(bench.folder.glob("run2.duckdb.work/study-*/*/0*"))) < 20:
                time.sleep(0.2)
            last.kill()

        threading.Thread(target=kill_after_twenty_days, daemon=True).start()
        done = bench.fresh(*_run(bench, MONTH), "--dask", address)
        if last.poll() is None:
            raise SystemExit("The run ended before a worker was killed.")
    with duckdb.connect() as con:
        con.execute(f"attach '{serial}' as serial (read_only); attach '{bench.db}' as dask (read_only)")
        tables = [name for (name,) in con.sql(_TABLES).fetchall()]
        for table in tables:
            columns = f"select columns(lambda name: name not in {_DIFFER_ANYWAY}) from {{}}.{table}"
            digest = f"select count(*), sum(hash(each)) from ({columns}) as each"
            if con.sql(digest.format("serial")).fetchall() != con.sql(digest.format("dask")).fetchall():
                raise SystemExit(f"{table} differs from the serial run's.")
    say("Core, a month, on Dask with a worker killed", done, f"the same rows in all {len(tables)} tables")


ALL = (core_week, core_winter, core_dask)

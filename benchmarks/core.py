"""The Core region, flow-based with N-1 redispatch. These need `--core`."""

import pickle
import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing
from datetime import datetime

import duckdb

from benchmarks.bench import Bench, say
from gridmart.flows.run.checking import Checks
from gridmart.flows.run.loading import load_jobs
from gridmart.flows.run.processes import Workers
from gridmart.flows.run.storing import StudyRuns
from gridmart.flows.run.task_queue import Queue
from gridmart.flows.run.worker import solve_task
from gridmart.flows.run.writer import Writer
from gridmart.flows.study.file import read_study
from gridmart.warehouse.results.spill import Spill

FIRST_WITH_CORE = "845da0a"
MONTH = "2023-01-01..2023-01-31"
COMPARED = ("dispatch", "prices", "line_flows", "cnecs", "storage", "exchanges")


def _run(bench: Bench, period: str) -> tuple[object, ...]:
    return "run", bench.core, "--scenario", "fbmc", "--period", period


def core_week(bench: Bench) -> None:
    for name, each in (("now", bench), (FIRST_WITH_CORE, bench.at(FIRST_WITH_CORE))):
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
    say("Core, a month, one worker", bench.fresh(*_run(bench, MONTH), "--workers", 1))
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

        def kill_after_ten_pieces() -> None:
            while len(list(bench.folder.glob("run2.duckdb.work/study-*/*/0*"))) < 10:
                time.sleep(0.2)
            last.kill()

        threading.Thread(target=kill_after_ten_pieces, daemon=True).start()
        done = bench.fresh(*_run(bench, MONTH), "--dask", address)
        if last.poll() is None:
            raise SystemExit("The run ended before a worker was killed.")
    with duckdb.connect() as con:
        con.execute(f"attach '{serial}' as serial (read_only); attach '{bench.db}' as dask (read_only)")
        for mart in COMPARED:
            digest = f"select count(*), sum(hash(each)) from {{}}.mart.{mart} as each"
            if con.sql(digest.format("serial")).fetchall() != con.sql(digest.format("dask")).fetchall():
                raise SystemExit(f"mart.{mart} differs from the serial run's.")
    say("Core, a month, on Dask with a worker killed", done, f"the same rows in {', '.join(COMPARED)}")


def core_limits(bench: Bench) -> None:
    """What a day's tasks send, and the time of solving and of writing, each alone on the machine."""
    study, days = read_study(bench.core), 8
    scenario = study.select(["fbmc"])[0].between(datetime(2023, 1, 15, 23), datetime(2023, 1, 15 + days, 23))
    dataset, (job,) = load_jobs(study, [scenario], bench.db, bench.folder)
    spill, checks = Spill(bench.db, study.name), Checks(bench.db, dataset)
    checks.pass_inputs()
    queue = Queue(job, spill, Workers())
    for stage in job.stages:
        queue.solve(stage, lambda: None)
    for stage in job.stages:
        task = job.task(stage, 1, 0, spill)
        sent_mb, returned_mb = (len(pickle.dumps(each)) / 1e6 for each in (task, solve_task(task)))
        print(f"Core, a day's {stage.name}: {sent_mb:.1f} MB to the worker, {returned_mb:.1f} MB back")
    started = time.perf_counter()
    runs = StudyRuns(bench.db, study, dataset, False)
    runs.begin([job], force=True)
    with closing(Writer(job, runs, checks, spill)) as writer:
        checks.start_run(run_id := writer.finish(lambda: None), writer.clean)
    checks.publish_run(run_id)
    solving, writing = sum(queue.seconds.values()) / days, (time.perf_counter() - started) / days
    print(f"Core, a day: solving {solving:.2f} s, storing and checking {writing:.2f} s, ratio {solving / writing:.1f}")


ALL = (core_week, core_winter, core_dask, core_limits)

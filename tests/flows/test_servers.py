"""A pool, a real Dask cluster and a real Prefect server, all on loopback."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import psutil
import pytest

import gridmart
from gridmart.flows.orchestration.local_server import listens
from gridmart.flows.run import jobs, processes
from tests.growing_region import AREAS, growing, spring
from tests.helpers import CASES, COMMAND, cli, column, free_port, main, rows, study_file, two_nodes, wait_for
from tests.prefect_server import ask, running, seven_mornings
from tests.services import Services

pytestmark = pytest.mark.outside


def test_a_pool_and_a_cluster_that_loses_a_worker_give_the_rows_of_a_serial_run(db, tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "MOST_CELLS_A_BATCH", 1000)
    gridmart.synthetic_case(30, 64, out=tmp_path / "data")
    text, dask = '[scenario.s]\nmarket = "fbmc"\nwindow_hours = 4', [sys.executable, "-m", "dask"]
    serial, pool, cluster = (study_file(tmp_path, "data", text, name) for name in ("serial", "pool", "cluster"))
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    with ExitStack() as stack:
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        stack.enter_context(running(*dask, "scheduler", "--port", port, *local))
        workers = [
            stack.enter_context(running(*dask, "worker", address, "--nthreads", 1, "--no-nanny", *local, cwd=tmp_path))
            for _ in range(2)
        ]
        assert main("run", serial, "--db", db) == main("run", pool, "--db", db, "--workers", 2) == 0
        wait_for(lambda: listens(port))
        with ThreadPoolExecutor(1) as thread:
            run = thread.submit(main, "run", cluster, "--db", db, "--dask", address)
            wait_for(lambda: run.done() or len(list(tmp_path.glob("*.work/study-*/*/0*"))) >= 2)
            workers[0].kill()
            assert not run.done() and run.result(300) == 0
    for mart in ("dispatch", "prices", "line_flows", "cnecs"):
        first, *others = (
            rows(db, f"select * exclude (study, run_id) from mart.{mart} where study = ? order by all", name)
            for name in ("serial", "pool", "cluster")
        )
        assert first and others == [first, first]


@pytest.mark.xdist_group("prefect")
def test_a_run_is_a_flow_with_a_task_per_step_and_is_red_if_a_check_fails(server, db, tmp_path):
    study = study_file(
        tmp_path, CASES / "three_node", '[scenario]\nfbmc.market = "fbmc"\nuniform.market = "uniform"', "red"
    )
    (tmp_path / "models" / "checks").mkdir(parents=True)
    (tmp_path / "models" / "checks" / "cheap.sql").write_text("select run_id from mart.summary where objective < 5500")
    done, url = cli("run", study, "--db", db, env=server), server["PREFECT_API_URL"]
    assert done.returncode == 1 and "audit.cheap" in done.stderr and "Traceback" not in done.stderr
    (flow,) = ask(url, "flow_runs/filter", flow_runs={"name": {"any_": ["red"]}})
    expected = {
        "load": "COMPLETED",
        "store": "COMPLETED",
        "fbmc: solve and audit": "COMPLETED",
        "fbmc: check and publish": "COMPLETED",
        "uniform: check and publish": "FAILED",
    }
    wait_for(
        lambda: expected.items() <= {task["name"]: task["state_type"] for task in ask(url, "task_runs/filter")}.items()
    )
    (summary,) = ask(
        url, "artifacts/filter", artifacts={"flow_run_id": {"any_": [flow["id"]]}, "type": {"any_": ["table"]}}
    )
    assert flow["state_type"] == "FAILED" and "fbmc" in summary["data"]
    assert any("published as run" in entry["message"] for entry in ask(url, "logs/filter"))


@pytest.mark.xdist_group("prefect")
def test_a_schedule_fires_twice_and_picks_up_changed_files(server, db, tmp_path):
    def demand(mw):
        start = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)
        (source / "new").write_text(
            "time,b\n" + "\n".join(f"{start + timedelta(hours=hour)},{mw}" for hour in range(72))
        )
        (source / "new").replace(source / "demand.csv")

    def published():
        time.sleep(0.5)
        with suppress(gridmart.GridmartError):
            return column(db, "select objective from history.summary order by run_id")

    source, url = two_nodes(), server["PREFECT_API_URL"]
    demand(10)
    study = study_file(tmp_path, source, '[scenario.s]\nmarket = "nodal"', "daily")
    command = [
        *COMMAND,
        "schedule",
        study,
        "--db",
        db,
        "--cron",
        "* * * * * */15",
        "--period",
        "tomorrow",
        "--time-zone",
        "UTC",
    ]
    with running(*command, env=server) as serving:
        wait_for(published, 240)
        demand(20)
        assert wait_for(lambda: (found := published()) and found[-1] == 4800 and found, 240)[0] == 2400
        (deployment,) = ask(url, "deployments/filter")
        assert (
            deployment["schedules"][0]["schedule"]["timezone"] == "UTC"
            and deployment["global_concurrency_limit"]["limit"] == 1
        )
        serving.send_signal(signal.SIGINT)
        assert serving.wait(120) in (0, 130)
    assert column(db, "select count(*) from mart.times") in ([24], [48])  # the second, if midnight came between


def test_a_local_server_is_started_on_loopback_and_stopped_again(three_node, tmp_path):
    study, addresses, children = (
        study_file(tmp_path, CASES / "three_node", '[scenario.s]\nmarket = "nodal"'),
        set(),
        set(),
    )
    env = os.environ | {"PREFECT_HOME": str(tmp_path / "home")}
    with running(
        *COMMAND, "run", study, "--db", three_node, "--prefect", env=env, stderr=subprocess.PIPE, text=True
    ) as run:
        while run.poll() is None:
            with suppress(psutil.Error):
                children |= set(run.children(recursive=True))
                addresses |= {
                    end.ip
                    for each in (run, *children)
                    for link in each.net_connections()
                    for end in (link.laddr, link.raddr)
                    if end
                }
            time.sleep(0.2)
        said = run.stderr.read()
    assert run.returncode == 0 and "Traceback" not in said and addresses == {"127.0.0.1"}
    wait_for(lambda: not any(child.is_running() and child.status() != psutil.STATUS_ZOMBIE for child in children), 30)


def test_a_cluster_without_workers_is_named(db, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(processes, "DASK_PATIENCE_SECONDS", 2)
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with running(sys.executable, "-m", "dask", "scheduler", "--port", port := free_port(), *local):
        wait_for(lambda: listens(port))
        study = study_file(tmp_path, two_nodes(), '[scenario.s]\nmarket = "nodal"')
        assert main("run", study, "--db", db, "--dask", f"tcp://127.0.0.1:{port}") == 2
    assert "has no workers" in capsys.readouterr().err


def test_a_server_that_wants_a_password_is_named_in_one_line(db, tmp_path):
    class Guarded(BaseHTTPRequestHandler):
        def answer(self):
            self.send_response(200 if self.path.endswith("/health") else 401)
            self.send_header("Content-Length", "4")
            self.end_headers()
            self.wfile.write(b"true")

        do_GET = do_POST = answer  # noqa: N815

    with ThreadingHTTPServer(("127.0.0.1", 0), Guarded) as guarded:
        threading.Thread(target=guarded.serve_forever, daemon=True).start()
        env = os.environ | {
            "PREFECT_HOME": str(tmp_path),
            "PREFECT_API_URL": f"http://127.0.0.1:{guarded.server_port}/api",
        }
        study = study_file(tmp_path, two_nodes(), '[scenario.s]\nmarket = "nodal"')
        done = subprocess.run([*COMMAND, "run", study, "--db", db], env=env, capture_output=True, text=True)
        guarded.shutdown()
    assert done.returncode == 2 and "PREFECT_API_AUTH_STRING" in done.stderr and done.stderr.count("\n") == 1


@pytest.mark.xdist_group("prefect")
def test_a_daily_flow_feeds_itself_for_seven_mornings(server, postgres, region, tmp_path):
    study = growing(region, tmp_path, study=f'[study]\npublish = ["{postgres}"]\n')
    seven_mornings(study, Services(spring(), AREAS), datetime(2024, 3, 26, 8), "AT", server, postgres)

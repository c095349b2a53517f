"""A real Prefect server on loopback, and a week of mornings on it."""

import os
import signal
import sys
from contextlib import contextmanager, suppress
from datetime import timedelta
from pathlib import Path

import httpx
import psutil
import psycopg

from gridmart.flows.orchestration.local_server import listens
from tests.helpers import COMMAND, free_port, wait_for
from tests.services import TOKEN


@contextmanager
def running(*command, **options):
    """In a process tree that is gone afterwards, whatever the test did."""
    process = psutil.Popen([str(part) for part in command], **options)
    try:
        yield process
    finally:
        with suppress(psutil.NoSuchProcess):
            for each in (*process.children(recursive=True), process):
                with suppress(psutil.NoSuchProcess):
                    each.kill()
        process.wait()


def ask(url, path, **body):
    """The server answers 503 while its SQLite file is locked, and Prefect's own client then asks again."""
    with httpx.Client(trust_env=False, timeout=120) as client:

        def answered():
            reply = client.post(f"{url}/{path}", json=body)
            return reply.status_code != httpx.codes.SERVICE_UNAVAILABLE and reply

        return wait_for(answered, 120).raise_for_status().json()


@contextmanager
def prefect_server(home):
    """The environment of a user who has run `prefect server start`."""
    port = free_port()
    env = os.environ | {
        "PREFECT_HOME": str(home),
        "PREFECT_API_URL": f"http://127.0.0.1:{port}/api",
        "PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS": "2",
    }
    with running(
        sys.executable, "-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", port, "--no-ui", env=env
    ):
        wait_for(lambda: listens(port), 240)
        yield env


def seven_mornings(study, services, first_morning, missing, env, postgres):
    """The clocks change on the fifth day that is forecast. The study publishes to `postgres`.

    Each run is one of the served deployment, scheduled for a morning in the past, at which the services' clock stands.
    """
    url, db = env["PREFECT_API_URL"], study.with_name("daily.duckdb")
    command = [
        *COMMAND,
        "schedule",
        study,
        "--db",
        db,
        "--cron",
        "0 9 29 2 *",
        "--period",
        "tomorrow",
        "--forecast",
        "--jao",
    ]
    issued, flow_runs = [], []
    with (
        services.serving() as leading,
        running(*command, env=env | leading) as serving,
        psycopg.connect(postgres, autocommit=True) as con,
    ):

        def deployments():
            return [each for each in ask(url, "deployments/filter") if each["parameters"]["db"] == str(db)]

        def ended():
            (run,) = ask(url, "flow_runs/filter", flow_runs={"id": {"any_": flow_runs[-1:]}})
            return run["state"] if run["state_type"] in ("COMPLETED", "FAILED", "CRASHED") else None

        (deployment,) = wait_for(deployments, 240)
        for day in range(7):
            services.clock, services.quarter_hours = first_morning + timedelta(days=day), day >= 3
            services.faults = {1: [None, 429], 2: [None, *[503] * 9]}.get(day, [])
            services.missing = {("load_forecast", missing)} if day == 5 else set()
            state = {"type": "SCHEDULED", "state_details": {"scheduled_time": f"{services.clock:%FT%TZ}"}}
            creating = f"deployments/{deployment['id']}/create_flow_run"
            flow_runs.append(ask(url, creating, state=state, idempotency_key=f"morning {day}")["id"])
            end = wait_for(ended, 900)
            assert end["type"] == "COMPLETED", end["message"]
            now = con.execute(
                "select time, zone, forecast_price, issued_at from mart.forecasts order by 1, 2"
            ).fetchall()
            assert now[: len(issued)] == issued and not services.faults
            issued = now
        days = con.execute(
            """select count(*) / count(distinct zone), count(*) = count(distinct (time, zone)),
                count(observed_price) = count(*)
            from mart.forecasts group by local_time::date order by local_time::date"""
        ).fetchall()
        assert days == [(23 if day == 4 else 24, True, day < 6) for day in range(7)]
        assert con.execute("select count(*), count(distinct time) from mart.times").fetchall() == [(167, 167)]
        late = con.execute("select day from mart.estimates where is_late and zone = %s and series = 'load'", [missing])
        assert late.fetchall() == [((first_morning + timedelta(days=6)).date(),)]
        assert con.execute("select min(steps) from mart.forecast_scores").fetchall() == [(143,)]
        serving.send_signal(signal.SIGINT)
        serving.wait(120)
    tasks = [task for run in flow_runs for task in ask(url, "task_runs/filter", flow_runs={"id": {"any_": [run]}})]
    steps = {"fetch", "grow", "refit", "check", "issue", "score", "publish"}
    assert steps <= {word for task in tasks for word in task["name"].split()}
    assert [task["name"] for task in tasks if task["run_count"] > 1] == ["fetch from ENTSO-E"]
    files = [db, *(path for path in Path(env["PREFECT_HOME"]).rglob("*") if path.is_file())]
    assert len(files) > 1 and not any(TOKEN.encode() in file.read_bytes() for file in files)

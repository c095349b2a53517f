"""The pipeline as a Prefect flow: a task per step, retries for passing faults, logs and a summary."""

import logging
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger, runtime, task
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.client.orchestration import get_client
from prefect.events.worker import EventsWorker
from prefect.exceptions import PrefectHTTPStatusError
from prefect.logging.handlers import APILogWorker, PrefectConsoleHandler
from prefect.settings import PREFECT_API_URL, PREFECT_LOGGING_LEVEL, get_current_settings, temporary_settings

from gridmart.errors import InputError, RunError
from gridmart.flows.orchestration.daily import daily_flow
from gridmart.flows.orchestration.local_server import local_server
from gridmart.flows.run.monitor import Monitor, Value
from gridmart.flows.run.pipeline import Outcome, RunOptions, run_study
from gridmart.flows.run.processes import WorkerLostError
from gridmart.flows.study.file import Study, read_study
from gridmart.warehouse.outputs.ranking import comparison
from gridmart.warehouse.outputs.targets import UnreachableError
from gridmart.warehouse.store.opening import BusyError

RETRY_DELAYS_SECONDS: list[float] = [5, 30, 120]
Work = Callable[[Study, Path, RunOptions, Monitor], Outcome]
_PASSING = (BusyError, WorkerLostError, UnreachableError)


def _may_pass(_task: Any, _run: Any, state: Any) -> bool:
    return isinstance(state.result(raise_on_failure=False), _PASSING)


class TaskMonitor(Monitor):
    """Steps take no parameters and store no results, so that neither data nor passwords reach the server."""

    def __init__(self, console: Monitor) -> None:
        self.console = console

    def step(self, name: str, work: Callable[[], Value]) -> Value:
        @task(
            name=re.split(r" to | from | \(", name.split(": ")[-1])[0],
            task_run_name=lambda: name,
            retries=len(RETRY_DELAYS_SECONDS),
            retry_delay_seconds=RETRY_DELAYS_SECONDS,
            retry_condition_fn=_may_pass,
            cache_policy=NO_CACHE,
            persist_result=False,
        )
        def step() -> None:
            results.append(work())

        results: list[Value] = []
        step()
        return results[0]

    def say(self, text: str) -> None:
        get_run_logger().info("%s", text)
        self.console.say(text)

    def warn(self, text: str) -> None:
        get_run_logger().warning("%s", text)
        self.console.warn(text)

    def progress(self, name: str, done: int, total: int) -> None:
        self.console.progress(name, done, total)


def _run_in_tasks(
    work: Work, study: Study, db: Path, options: RunOptions, console: Monitor, outcomes: list[Outcome]
) -> None:
    outcome = work(study, db, options, TaskMonitor(console))
    outcomes.append(outcome)
    for warning in outcome.warnings:
        get_run_logger().warning("%s", warning)
    if outcome.published:
        columns, rows = comparison(db, study.name, outcome.published)
        create_table_artifact(
            [dict(zip(columns, row, strict=True)) for row in rows],
            key="gridmart-summary",
            description="The scenarios, compared.",
        )
    if outcome.failures:
        raise RunError("\n".join(outcome.failures))


@flow(name="gridmart")
def study_flow(
    study: str,
    db: str = "gridmart.duckdb",
    scenarios: list[str] | None = None,
    workers: int | None = None,
    force: bool = False,
    dask: str | None = None,
    period: str | None = None,
    time_zone: str | None = None,
    forecast: bool = False,
    jao: bool = False,
) -> None:
    """Runs a study file as it is now. A period counts from the time that the run was scheduled for."""
    options = RunOptions(
        scenarios or (), workers, force, dask, period, runtime.flow_run.scheduled_start_time, time_zone
    )
    work = partial(daily_flow, jao=jao) if forecast else run_study
    _run_in_tasks(work, read_study(Path(study)), Path(db), options, Monitor(), [])


def _require_access(client: Any) -> None:
    """The health check answers anybody."""
    try:
        client.read_flows(limit=1)
    except PrefectHTTPStatusError as error:
        raise InputError(
            f"The Prefect server refuses this client (status {error.response.status_code})."
            " Set PREFECT_API_AUTH_STRING or PREFECT_API_KEY, or unset PREFECT_API_URL."
        ) from None


@contextmanager
def server(db: Path, console: Monitor) -> Iterator[str]:
    """The user's Prefect server, or else a local one for as long as this lasts."""
    if url := get_current_settings().api.url:
        with get_client(sync_client=True) as client:
            if problem := client.api_healthcheck():
                raise InputError(
                    f"The Prefect server does not answer ({type(problem).__name__})."
                    " Start it, or unset PREFECT_API_URL."
                )
            _require_access(client)
        yield url
        return
    console.say("Starting a local Prefect server.")
    with local_server(db) as url, temporary_settings({PREFECT_API_URL: url, PREFECT_LOGGING_LEVEL: "INFO"}):
        console.say(f"Its pages are at {url.removesuffix('/api')} while it runs.")
        yield url


def run_as_flow(study: Study, db: Path, options: RunOptions, console: Monitor) -> Outcome:
    outcomes: list[Outcome] = []

    @flow(name="gridmart", flow_run_name=lambda: study.name)
    def run() -> None:
        _run_in_tasks(run_study, study, db, options, console, outcomes)

    with server(db, console), _logs_to_server_only():
        try:
            run()
        except RunError:
            if not outcomes:
                raise
    return outcomes[0]


@contextmanager
def _logs_to_server_only() -> Iterator[None]:
    """The console has our own messages, without Prefect's tracebacks. All is sent before a local server stops."""
    loggers = [logging.getLogger(name) for name in ("", "prefect", "prefect.flow_runs", "prefect.task_runs")]
    consoles = {
        handler: handler.level
        for logger in loggers
        for handler in logger.handlers
        if isinstance(handler, PrefectConsoleHandler)
    }
    for handler in consoles:
        handler.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        APILogWorker.drain_all(timeout=20)
        EventsWorker.drain_all(timeout=20)
        for handler, level in consoles.items():
            handler.setLevel(level)

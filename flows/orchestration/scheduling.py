"""A study as a Prefect deployment on a cron schedule."""

import os
import re
from datetime import UTC, datetime
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from prefect import serve
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.client.schemas.schedules import CronSchedule
from prefect.types.entrypoint import EntrypointType

from gridmart.errors import InputError
from gridmart.flows.orchestration.daily import WITHOUT_TOKEN
from gridmart.flows.orchestration.prefect_flow import server, study_flow
from gridmart.flows.run.monitor import Monitor
from gridmart.flows.run.pipeline import RunOptions
from gridmart.flows.study.file import read_study
from gridmart.flows.study.periods import resolve_period
from gridmart.flows.study.regions import region_of


def serve_study(
    file: Path, db: Path, cron: str, options: RunOptions, forecast: bool, jao: bool, console: Monitor
) -> None:
    """Until it is interrupted; the schedule is then paused. Overlapping runs queue."""
    study = read_study(file)
    study.select(options.scenarios)
    if jao and not forecast:
        raise InputError("`--jao` says what a forecast fetches. Add `--forecast`.")
    if forecast:
        region_of(study.source)
        if not os.environ.get("ENTSOE_API_KEY"):
            console.warn(WITHOUT_TOKEN)
    time_zone = options.time_zone or study.source.options.time_zone
    try:
        ZoneInfo(time_zone)
    except (ZoneInfoNotFoundError, ValueError, OSError) as error:
        raise InputError(f"'{time_zone}' is no time zone. Use a name such as Europe/Berlin.") from error
    try:
        schedule = CronSchedule(cron=cron, timezone=time_zone)
    except ValueError as error:
        raise InputError(f"'{cron}' is no cron expression. Every day at 12:30 is \"30 12 * * *\".") from error
    if period := options.period or study.period:
        resolve_period(period, datetime.now(UTC), time_zone)
    parameters = {
        "study": str(file.absolute()),
        "db": str(db.absolute()),
        "scenarios": list(options.scenarios),
        "time_zone": time_zone,
        "forecast": forecast,
        "jao": jao,
    }
    parameters |= {name: getattr(options, name) for name in ("workers", "force", "dask", "period")}
    with server(db, console) as url:
        # For the process of each run, which must not mistake a file of the user's for one of our packages.
        os.environ.update(PREFECT_API_URL=url, PYTHONSAFEPATH="1")
        deployment = study_flow.to_deployment(
            name=re.sub(r"[/%&<>]", "-", study.name).replace(".", "-"),
            schedules=[schedule],
            parameters=parameters,
            concurrency_limit=ConcurrencyLimitConfig(limit=1, collision_strategy=ConcurrencyLimitStrategy.ENQUEUE),
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        console.say(f"Serving '{study.name}' on \"{cron}\" in {time_zone}. Stop with Ctrl-C.")
        serve(deployment, pause_on_shutdown=True, print_starting_message=False, limit=1, query_seconds=3)  # type: ignore[arg-type]

"""One morning of a scheduled forecast: fetch, and then forecast from whatever has arrived."""

import os
from datetime import UTC, datetime
from pathlib import Path

from gridmart.flows.regions.forecasting import forecast_study
from gridmart.flows.run.monitor import Monitor
from gridmart.flows.run.pipeline import Outcome, RunOptions
from gridmart.flows.study.file import Study
from gridmart.flows.study.regions import period_days, region_of
from gridmart.warehouse.growth.calendar import DAY

WITHOUT_TOKEN = "ENTSOE_API_KEY is not set, so nothing is fetched. Forecasts rest on the history and `history.sources`."


def daily_flow(study: Study, db: Path, options: RunOptions, monitor: Monitor, jao: bool) -> Outcome:
    """It fetches back as far as a fit looks, which also closes the gap that a missed morning has left."""
    from gridmart.flows.fetching.fetch import fetch_region  # which imports entsoe-py

    region = region_of(study.source)
    first, stop = period_days(
        options.period or "tomorrow", options.moment or datetime.now(UTC), region.calendar.time_zone
    )
    if os.environ.get("ENTSOE_API_KEY"):
        since = first - region.recipe.history.fit_days * DAY
        problems = fetch_region(region, since, stop, jao, False, monitor).failures
    else:
        problems = [WITHOUT_TOKEN]
    for problem in problems:
        monitor.warn(problem)
    return forecast_study(study, db, options, monitor)

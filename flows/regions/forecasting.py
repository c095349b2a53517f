"""Each day of a period from what was known the morning before: refit, grow, run, issue, score and publish."""

from dataclasses import replace
from datetime import UTC, date, datetime
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from gridmart.errors import InputError
from gridmart.flows.regions.refitting import refit
from gridmart.flows.run.monitor import InParts, Monitor
from gridmart.flows.run.pipeline import Outcome, RunOptions, publish_to_targets, run_grown
from gridmart.flows.study.file import Study
from gridmart.flows.study.regions import period_days, region_of
from gridmart.solvers.fitting.regression import ERROR_DAYS, Issued, corrected_prices, interval, regression_prices
from gridmart.warehouse.database import connect
from gridmart.warehouse.growth.calendar import DAY, days_from, due_on_or_before
from gridmart.warehouse.growth.history import latest
from gridmart.warehouse.growth.predictors import Predictors, cube, placed
from gridmart.warehouse.growth.region import Region
from gridmart.warehouse.outputs.publish import check_target
from gridmart.warehouse.results import forecasts
from gridmart.warehouse.store.connection import transaction

_PRICES = ("market_price", "regression_price", "forecast_price")


def forecast_study(study: Study, db: Path, options: RunOptions, monitor: Monitor) -> Outcome:
    """Of the baseline, unless scenarios are named. A day that is issued already is only scored."""
    region = region_of(study.source)
    first, stop = period_days(
        options.period or "tomorrow", options.moment or datetime.now(UTC), region.calendar.time_zone
    )
    for target in study.targets:
        check_target(target, db)
    scenarios = study.select(options.scenarios or [study.baseline])
    for scenario in (each for each in scenarios if each.settings.sample.applies):
        raise InputError(f"{study.file}, [scenario.{scenario.family}]: a forecast needs every day. Remove `sample`.")
    open_days = {each.name: _open_days(db, study.name, each.name, region, first, stop) for each in scenarios}
    days = sorted({day for own in open_days.values() for day in own})
    if len(days) < (stop - first).days:
        monitor.say(f"{(stop - first).days - len(days)} day(s) of the period were issued before, and stay as they are.")
    for day in days:
        region.require_enough(day, day + DAY)
    # Days that clear together would see each other's weather.
    clear_apart = all(
        each.settings.horizon.mode == "independent" and each.settings.window_hours == 24 for each in scenarios
    )
    every_days, outcome, in_parts = region.recipe.history.refit_days, Outcome(study.name), InParts(monitor)

    def alike(day: date) -> tuple[date, int, list[str]]:
        names = [name for name, own in open_days.items() if day in own]
        return due_on_or_before(day, every_days), day.toordinal() - days.index(day) * clear_apart, names

    for (fit_day, _, names), run_of_days in groupby(days, alike):
        together = list(run_of_days)
        if region.fit_day(fit_day) != fit_day:
            monitor.step(f"refit ({fit_day})", partial(refit, region, fit_day, monitor))
        for part in region.parts(together[0], together[-1] + DAY):
            ran = run_grown(study, region, *part, db, replace(options, scenarios=names), in_parts)
            for name in ran.published:
                monitor.step(f"{name}: issue from {part[0]}", partial(_issue, db, study.name, name, region, *part))
            outcome.join(ran)
    outcome.notes += region.warnings(days[0], days[-1] + DAY) if days else []
    if db.exists():
        monitor.step("score", partial(_score, db, study.name, region))
        publish_to_targets(study, db, monitor, outcome)
    return outcome


def _open_days(db: Path, study: str, scenario: str, region: Region, first: date, stop: date) -> set[date]:
    calendar = region.calendar
    if not db.exists():
        return set(days_from(first, stop))
    with connect(db) as con:
        done = forecasts.issued(con, study, scenario, calendar.at(first), calendar.at(stop))
    return set(days_from(first, stop)) - {calendar.day_of(time) for time in done["time"].unique()}


def _issue(db: Path, study: str, scenario: str, region: Region, first: date, stop: date) -> None:
    """Day by day, since each day's correction learns from the days before it."""
    calendar = region.calendar
    with connect(db) as con:
        market = forecasts.market_results(con, study, scenario, calendar.at(first), calendar.at(stop))
        earlier = forecasts.issued(con, study, scenario, calendar.at(first - ERROR_DAYS * DAY), calendar.at(first))
    zones = [zone for zone in market["zone"].unique().sort() if zone not in region.recipe.neighbours]
    if not zones:
        raise InputError(f"Scenario '{scenario}' has no market prices in the region. Name another with `--scenario`.")
    predictors = Predictors(region.history, zones, first, stop)
    market, earlier, added = placed(calendar, market, zones), placed(calendar, earlier, zones), list[pl.DataFrame]()
    with threadpool_limits(1):
        for day in days_from(first, stop):
            own = market.filter(day=day.toordinal())
            added.append(_day_rows(own, pl.concat([earlier, *added, own], how="diagonal_relaxed"), predictors, day))
    with connect(db, write=True) as con, transaction(con):
        forecasts.issue(con, pl.concat(added))


def _day_rows(market: pl.DataFrame, recent: pl.DataFrame, predictors: Predictors, day: date) -> pl.DataFrame:
    past, shape = predictors.past(day), (ERROR_DAYS + 1, *predictors.shape[1:])
    market_price, regression, forecast = (cube(recent, name, day, shape) for name in _PRICES)
    regression[-1], left_out_errors = regression_prices(past)
    issued = Issued(market_price, regression, forecast, past.price[-shape[0] :])
    correction = corrected_prices(issued) - market_price[-1]
    below, above = interval(issued, left_out_errors)
    cells = market["slot"].to_numpy(), market["place"].to_numpy()
    forecast_price = market["market_price"].to_numpy() + correction[cells]
    # The day after spring's short one lacks one slot of the day before, and takes the slot before it.
    day_before = np.where(
        np.isnan(past.price[-2]), np.roll(past.price[-2], len(past.price[-2]) // 24, axis=0), past.price[-2]
    )
    return market.with_columns(
        regression_price=regression[-1][cells].round(2),
        forecast_price=forecast_price.round(2),
        low_price=(forecast_price + below[cells]).round(2),
        high_price=(forecast_price + above[cells]).round(2),
        day_before_price=day_before[cells],
        known_by=predictors.calendar.morning_before(day),
        issued_at=datetime.now(UTC).replace(tzinfo=None),
    ).fill_nan(None)


def _score(db: Path, study: str, region: Region) -> None:
    """Sets what the history knows by now beside every issued forecast."""
    with connect(db, write=True) as con, transaction(con):
        if not len(outcomes := forecasts.issued_times(con, study)):
            return
        versions = region.history.versions(outcomes["time"][0], outcomes["time"][-1] + region.calendar.step)
        for kind, name in (("price", "observed_price"), ("net_position", "observed_net_position_mw")):
            values = latest(versions.filter(kind=kind)).select("time", "zone", pl.col("value").alias(name))
            outcomes = outcomes.join(values, on=["time", "zone"], how="left", maintain_order="left")
        forecasts.record_outcomes(con, study, outcomes)

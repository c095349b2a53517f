"""What a regression of prices may know on a morning, by day, slot of the clock and zone."""

from datetime import date

import numpy as np
import polars as pl

from gridmart.solvers.algebra.arrays import Floats
from gridmart.solvers.fitting.regression import LAG_DAYS, WINDOWS_DAYS, Past
from gridmart.warehouse.growth.calendar import DAY, Calendar, days_from
from gridmart.warehouse.growth.history import History, latest
from gridmart.warehouse.growth.morning import WEATHER

PAST_DAYS = max(WINDOWS_DAYS) + LAG_DAYS
_SERIES = ("price", "load_forecast", *WEATHER)
_FUELS = ("gas", "co2")
_WEEKDAYS = (0, 4, 5, 6)  # that differ from those between


def placed(calendar: Calendar, rows: pl.DataFrame, zones: list[str]) -> pl.DataFrame:
    """The rows of these zones, with their `day` as an ordinal, their `slot`, and their zone's `place`."""
    rows = rows.filter(pl.col("zone").is_in(zones))
    return rows.with_columns(
        day=calendar.local(pl.col("time")).dt.date().cast(pl.Int64) + date(1970, 1, 1).toordinal(),
        slot=calendar.slots(rows["time"]),
        place=pl.col("zone").replace_strict(zones, range(len(zones)), return_dtype=pl.Int64),
    )


def cube(rows: pl.DataFrame, column: str, last: date, shape: tuple[int, int, int]) -> Floats:
    """Of `placed` rows. Where two share a cell, the later counts."""
    values, first = np.full(shape, np.nan), last.toordinal() - shape[0] + 1
    rows = rows.filter(pl.col("day").is_between(first, last.toordinal()))
    rows = rows.unique(["day", "slot", "place"], keep="last")
    values[rows["day"].to_numpy() - first, rows["slot"].to_numpy(), rows["place"].to_numpy()] = rows[column].to_numpy()
    return values


class Predictors:
    """For the days from `first` up to `stop`, so that the history is read once for all."""

    def __init__(self, history: History, zones: list[str], first: date, stop: date) -> None:
        self.history, self.calendar = history, history.calendar
        self.shape = (PAST_DAYS + 1, DAY // self.calendar.step, len(zones))
        versions = history.versions(self.calendar.at(first - PAST_DAYS * DAY), self.calendar.at(stop))
        series = pl.when(kind="weather_forecast").then("item").otherwise("kind")
        rows = placed(self.calendar, versions.with_columns(series=series).filter(series.is_in(_SERIES)), zones)
        self._rows = {name: rows.filter(series=name) for name in _SERIES}

    def past(self, day: date) -> Past:
        morning = self.calendar.morning_before(day)
        price, load_mw, *weather_mw = (
            cube(rows.filter(pl.col("known_at") <= morning), "value", day, self.shape) for rows in self._rows.values()
        )
        price[-1] = np.nan
        residual_mw = _held(load_mw, 7) - np.nansum([_held(each, 1) for each in weather_mw], axis=0)
        days = days_from(day - PAST_DAYS * DAY, day + DAY)
        weekdays = np.array([[each.weekday() == chosen for chosen in _WEEKDAYS] for each in days])
        return Past(price, residual_mw, np.column_stack([weekdays, *(self._fuel(name, days) for name in _FUELS)]))

    def _fuel(self, name: str, days: list[date]) -> Floats:
        """By day: the last price of two days before, which is the newest that a morning knows."""
        quotes = latest(self.history.slow("fuel").filter(item=name), self.calendar.morning_before(days[-1]))
        asked = pl.DataFrame({"time": [self.calendar.at(day - 2 * DAY) for day in days]})
        return asked.join_asof(quotes.sort("time"), on="time")["value"].to_numpy()


def _held(values: Floats, lag_days: int) -> Floats:
    """A gap takes the value of so many days before."""
    for day in np.flatnonzero(np.isnan(values[lag_days:]).any(axis=(1, 2))) + lag_days:
        values[day] = np.where(np.isnan(values[day]), values[day - lag_days], values[day])
    return values

"""One day's inputs, from what was known the morning before. What was not known is estimated by the rules here."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, timedelta

import numpy as np
import polars as pl

from gridmart.errors import InputError, some
from gridmart.solvers.algebra.arrays import Floats, ratio
from gridmart.warehouse.assembly.recipe import Recipe
from gridmart.warehouse.growth.basis import Basis, Fleet
from gridmart.warehouse.growth.calendar import DAY
from gridmart.warehouse.growth.history import SERIES, History, latest
from gridmart.warehouse.inputs.case_format import INDEX_CO2_T_PER_MWH

WEATHER = ("solar", "wind_offshore", "wind_onshore")
HYDRO_KINDS = ("hydro_river", "hydro_reservoir")
LOOKBACK_DAYS = 15
LONGEST_GAP = timedelta(hours=3)
NUCLEAR_DAYS = 4  # so that two are working days, on which reactors give what they can
STALE_DAYS = 7


class Known:
    """The history's series over a day and the days before it, as they stood the morning before."""

    def __init__(self, history: History, day: date) -> None:
        calendar, first = history.calendar, day - LOOKBACK_DAYS * DAY
        start, self.steps_a_day = calendar.at(first), DAY // calendar.step
        self.times = calendar.times(day, day + DAY)
        self.first_of_day = (calendar.at(day) - start) // calendar.step
        self.first_of_eve = (calendar.at(day - DAY) - start) // calendar.step
        self.longest_gap = LONGEST_GAP // calendar.step
        known = history.versions(start, calendar.at(day + DAY)).filter(
            pl.col("known_at") <= calendar.morning_before(day)
        )
        places = known.with_columns(
            place=(pl.col("time") - start).dt.total_seconds() // int(calendar.step.total_seconds())
        )
        by_series = places.group_by(SERIES).agg("place", "value")
        self._rows = {key: row for row, key in enumerate(by_series.select(SERIES).iter_rows())}
        self._cube = np.full((len(by_series) + 1, self.first_of_day + len(self.times)), np.nan)
        cells = (
            by_series.with_row_index("row").explode("place", "value").unique(["row", "place"], keep="last").drop_nulls()
        )
        self._cube[cells["row"].to_numpy(), cells["place"].to_numpy()] = cells["value"].to_numpy()

    def series(self, kind: str, zone: str, item: str = "") -> Floats:
        """NaN where nothing was known."""
        return np.asarray(self._cube[self._rows.get((kind, zone, item), -1)])

    def of_day(self, values: Floats) -> Floats:
        """With short gaps interpolated, within the day."""
        own = values[self.first_of_day :]
        places, given = np.arange(len(own)), np.flatnonzero(np.isfinite(own))
        if len(given) in (0, len(own)):
            return own
        edges = np.concatenate([[-1], given, [len(own)]])
        gap = np.diff(edges)[np.searchsorted(given, places)] - 1
        return np.where(np.isfinite(own) | (gap <= self.longest_gap), np.interp(places, given, own[given]), np.nan)

    def on_days_before(self, values: Floats, lags: range) -> Floats:
        """(lags, the day's steps)."""
        places = self.first_of_day + np.arange(len(self.times))
        return np.array([values[np.minimum(places - lag * self.steps_a_day, self.first_of_day - 1)] for lag in lags])

    def whole_days(self, values: Floats, days: int) -> Floats:
        """The known values of the last whole days, since the morning itself is only partly out."""
        recent = values[self.first_of_eve - days * self.steps_a_day : self.first_of_eve]
        return np.asarray(recent[np.isfinite(recent)])


@dataclass
class DayInputs:
    """Series are in MW by step."""

    times: pl.Series
    load: dict[str, Floats] = field(default_factory=dict)
    output: dict[Fleet, Floats] = field(default_factory=dict)
    outage: dict[Fleet, Floats] = field(default_factory=dict)
    capacity_mw: Mapping[Fleet, float] = field(default_factory=dict)  # that the outages are taken from
    ntc: dict[tuple[str, str], Floats] = field(default_factory=dict)
    optional: dict[tuple[str, str, str], Floats] = field(default_factory=dict)  # limits and allocations, with gaps
    fuel_prices: dict[str, float] = field(default_factory=dict)
    stale: dict[str, date] = field(default_factory=dict)  # by fuel: the day of its last price
    estimates: list[tuple[str, str, str, bool, int, float]] = field(default_factory=list)  # rows of `estimates`
    missing_share: float = 0.0

    def residual_mw(self, zones: list[str]) -> Floats:
        """The load less what follows the weather or runs anyway."""
        given = [mw for (zone, kind), mw in self.output.items() if zone in zones and not kind.startswith("hydro")]
        return np.asarray(np.sum([self.load[zone] for zone in zones], axis=0) - np.sum(given, axis=0))


class Morning:
    def __init__(self, history: History, basis: Basis, recipe: Recipe, day: date) -> None:
        self.history, self.basis, self.recipe, self.day = history, basis, recipe, day
        self.known = Known(history, day)
        self.inputs = DayInputs(self.known.times)
        self._missing_mw: dict[tuple[str, str], float] = {}

    def day_inputs(self, capacity_mw: Mapping[Fleet, float]) -> DayInputs:
        """`capacity_mw` is that of the thermal fleets on this day."""
        basis, inputs = self.basis, self.inputs
        inputs.load = {zone: self._forecast(zone, "load") for zone in basis.load_mw}
        for zone, technology in (fleet for fleet in basis.profiles if not fleet[1].startswith("hydro")):
            rule = self._forecast if technology in WEATHER else self._steady
            inputs.output[zone, technology] = rule(zone, technology)
        self._add_hydro()
        inputs.capacity_mw = capacity_mw
        inputs.outage = {fleet: self._outage(fleet, capacity_mw[fleet]) for fleet in basis.thermal}
        inputs.ntc = {border: self._ntc(border) for border in basis.ntcs}
        keys = [(kind, zone, "") for kind in ("export_limit", "import_limit") for zone in self.recipe.zones]
        for key in (*keys, *(("long_term", *border) for border in basis.ntcs)):
            if np.isfinite(values := self.known.series(*key)[self.known.first_of_day :]).any():
                inputs.optional[key] = values
        self._add_fuel_prices()
        inputs.missing_share = max(self._missing_share(is_load) for is_load in (True, False))
        return inputs

    def _mean_mw(self, zone: str, name: str) -> float | None:
        return self.basis.load_mw.get(zone) if name == "load" else self.basis.output_mw.get((zone, name))

    def stand_in(self, zone: str, name: str) -> tuple[str, float] | None:
        """The other zone, and the ratio of the two series in the case."""
        if (other := self.recipe.history.stand_ins.get(f"{zone} {name}")) is None:
            return None
        if not (other_mw := self._mean_mw(other, name)):
            raise InputError(f"`history.stand_ins`: the case has no {name} in '{other}'. Name another zone.")
        return other, (self._mean_mw(zone, name) or 0.0) / other_mw

    def _own(self, kind: str, zone: str, name: str) -> Floats:
        is_distrusted = f"{zone} {name}" in self.recipe.history.distrusted
        return self.known.series("" if is_distrusted else kind, zone, "" if name == "load" else name)

    def _filled(
        self, zone: str, name: str, own: Floats, rules: dict[str, Floats | float], late: tuple[str, ...] = ()
    ) -> Floats:
        """Each rule fills what those before it leave. The `late` ones stand in for a series that should be there."""
        values = own.copy()
        for rule, estimate in rules.items():
            gaps = np.isnan(values) & np.isfinite(estimate)
            if gaps.any():
                values = np.where(gaps, estimate, values)
                self.inputs.estimates.append(
                    (zone, name, rule, rule in late, int(gaps.sum()), float(values[gaps].mean()))
                )
                if rule in late:
                    self._missing_mw[zone, name] = self._missing_mw.get((zone, name), 0) + gaps.mean() * (
                        self._mean_mw(zone, name) or 0
                    )
        return values

    def _forecast(self, zone: str, name: str) -> Floats:
        known, kind = self.known, "load_forecast" if name == "load" else "weather_forecast"
        own = self._own(kind, zone, name)
        rules: dict[str, Floats | float] = {"interpolated": known.of_day(own)}
        past = np.where(np.isnan(own), self._own("load" if name == "load" else "generation", zone, name), own)
        if stand_in := self.stand_in(zone, name):
            other = stand_in[1] * self._own(kind, stand_in[0], name)
            rules[f"follows {stand_in[0]}"], past = known.of_day(other), np.where(np.isnan(past), other, past)
        late: dict[str, Floats | float] = {}
        if name == "load":
            late["as a week before"], late["as two weeks before"] = known.on_days_before(past, range(7, 15, 7))
        week = known.on_days_before(past, range(1, 8))
        late["the last week's mean by time of day"] = ratio(
            np.nansum(week, axis=0), np.isfinite(week).sum(axis=0), np.nan
        )
        late["the case's mean"] = self._mean_mw(zone, name) or 0.0
        return self._filled(zone, name, own[known.first_of_day :], rules | late, tuple(late)).clip(0)

    def _recent_mw(self, zone: str, name: str) -> float:
        parts = [
            self.known.whole_days(self._own("generation", zone, kind), 7)
            for kind in (HYDRO_KINDS if name == "hydro" else ())
        ]
        parts = [each for each in parts if len(each)] or [self.known.whole_days(self._own("generation", zone, name), 7)]
        return float(sum(each.mean() for each in parts)) if len(parts[0]) else np.nan

    def _steady(self, zone: str, name: str) -> Floats:
        rules: dict[str, Floats | float] = {"the last week's mean": self._recent_mw(zone, name)}
        if stand_in := self.stand_in(zone, name):
            rules[f"follows {stand_in[0]}"] = stand_in[1] * self._recent_mw(stand_in[0], name)
        rules["the case's mean"] = self._mean_mw(zone, name) or 0.0
        return self._filled(zone, name, np.full(len(self.known.times), np.nan), rules).clip(0)

    def _add_hydro(self) -> None:
        """Shaped like the load less wind and sun, against the last week's, as far as the case's own hydro swings."""
        known, zones = self.known, self.recipe.zones
        loads = [self._own("load_forecast", zone, "load") for zone in zones]
        weather = [-self._own("weather_forecast", zone, kind) for zone in zones for kind in WEATHER]
        week = np.array([*loads, *weather])[:, known.first_of_day - 6 * known.steps_a_day :]
        residual_mw = week[np.isfinite(week).all(axis=1)].sum(axis=0)
        deviations = ratio(residual_mw - residual_mw.mean(), np.asarray(residual_mw.std()))[-len(known.times) :]
        for zone, swing in self.basis.hydro_swing.items():
            self.inputs.output[zone, "hydro"] = self._steady(zone, "hydro") * np.maximum(1 + swing * deviations, 0.3)

    def _outage(self, fleet: Fleet, capacity_mw: float) -> Floats:
        known, rules = self.known, dict[str, Floats | float]()
        if fleet[1] == "nuclear" and len(recent_mw := known.whole_days(self._own("generation", *fleet), NUCLEAR_DAYS)):
            rules["what its highest recent output leaves"] = max(capacity_mw - recent_mw.max(), 0)
        if share := self.basis.outage_share.get(fleet, 0.0):
            rules["the case's mean"] = share * capacity_mw
        reported = known.series("outage", *fleet)[known.first_of_day :]
        return np.nan_to_num(self._filled(fleet[0], f"{fleet[1]} outages", reported, rules))

    def _ntc(self, border: tuple[str, str]) -> Floats:
        own, (mean_mw, is_timed) = self.known.series("ntc", *border), self.basis.ntcs[border]
        given = own[np.isfinite(own)]
        rules: dict[str, Floats | float] = {"the last value": given[-1] if len(given) else np.nan}
        rules |= {"the case's mean": round(mean_mw)} if is_timed else {}
        filled = self._filled(border[0], f"NTC to {border[1]}", own[self.known.first_of_day :], rules)
        return np.where(np.isnan(filled), mean_mw, filled)

    def _add_fuel_prices(self) -> None:
        """A zone's own price of a fuel holds for a week, and then gives way to the common one."""
        calendar, inputs, basis = self.history.calendar, self.inputs, self.basis
        quotes = latest(self.history.slow("fuel"), calendar.morning_before(self.day)).sort("time")
        last = {
            fuel: (price, calendar.day_of(time))
            for fuel, time, price in quotes.select("item", "time", "value").iter_rows()
        }
        case_end = calendar.day_of(basis.span[1])
        for fuel in (fuel for fuel in basis.fuel_prices if not fuel.startswith("gas_index")):
            price, day = last.get(fuel) or (
                basis.fuel_prices[fuel],
                case_end if fuel in basis.last_quotes else self.day,
            )
            is_stale = (self.day - day).days > STALE_DAYS or fuel not in last
            common = next(
                (name for name in basis.fuel_prices for zone in basis.zones if fuel == f"{name}_{zone}"), None
            )
            if is_stale and common:
                price = last[common][0] if common in last else basis.fuel_prices[common]
            elif (self.day - day).days > STALE_DAYS:
                inputs.stale[fuel] = day
                inputs.estimates.append(("", f"{fuel} price", f"held since {day}", True, len(inputs.times), price))
            inputs.fuel_prices[fuel] = price
        for index in (fuel for fuel in basis.fuel_prices if fuel.startswith("gas_index")):
            inputs.fuel_prices[index] = (
                inputs.fuel_prices[index.replace("_index", "")] + INDEX_CO2_T_PER_MWH * inputs.fuel_prices["co2"]
            )

    def _missing_share(self, is_load: bool) -> float:
        """Within the region, by the series' means in the case."""
        names = ("load",) if is_load else WEATHER
        series = [(zone, name) for zone in self.recipe.zones for name in names]
        total_mw = sum(self._mean_mw(*each) or 0.0 for each in series)
        return sum(self._missing_mw.get(each, 0.0) for each in series) / total_mw if total_mw else 0.0


def require_enough(day: date, inputs: DayInputs, recipe: Recipe) -> None:
    if inputs.missing_share > recipe.history.most_missing_share:
        late = dict.fromkeys(
            f"{zone} {name}" for zone, name, _, is_late, *_ in inputs.estimates if is_late and zone in recipe.zones
        )
        raise InputError(
            f"{day} lacks {inputs.missing_share:.0%} of its forecasts of load, or of wind and sun: {some(late)}."
            f" Get them with `gridmart fetch --period {day}`, add them to `history.sources`, or raise"
            " `history.most_missing_share` in the recipe."
        )

"""A case with its recipe and history: the parts that a period is cut into, and a data set for each."""

import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import polars as pl

from gridmart.errors import InputError, suggest
from gridmart.warehouse.assembly.recipe import Recipe
from gridmart.warehouse.growth.basis import Basis, Fleet
from gridmart.warehouse.growth.calendar import DAY, Calendar, days_from, due_on_or_before
from gridmart.warehouse.growth.history import History, latest
from gridmart.warehouse.growth.morning import HYDRO_KINDS, WEATHER, DayInputs, Morning, require_enough
from gridmart.warehouse.growth.own_series import own_rows
from gridmart.warehouse.growth.tables import Tables, input_tables, observed_tables
from gridmart.warehouse.inputs.case_format import SERIES
from gridmart.warehouse.inputs.history_tables import PLANT_PARAMETERS
from gridmart.warehouse.inputs.loading import DataSource, read_file
from gridmart.warehouse.store.connection import file_errors

LONGEST_PART_DAYS = 28
BASELINE_DAYS = 7  # of observations before a part, for the naive forecasts
PEAK_DAYS = 370
WEATHER_PEAK_SHARE = 0.8  # of its capacity, that a zone's wind or sun gives at most
# These describe the case's own assembly and steps, and are not stored again.
_NOT_CARRIED = ("assembly_log", "published_ptdfs", "domain_rows", "domain_ptdfs", "steps", *SERIES)


class Region:
    def __init__(self, source: DataSource, recipe: Recipe, folder: Path) -> None:
        """`folder` is the recipe's."""
        assert isinstance(source.path, Path)
        self.source, self.recipe, self.folder, self.basis = source, recipe, folder, Basis(source.path)
        self.calendar = Calendar(source.options.time_zone, timedelta(minutes=recipe.options.step_minutes or 60))
        self.fits, self.replies = folder / "history" / "fits", folder / "history" / "replies"
        self._days: dict[date, DayInputs] = {}

    @cached_property
    def history(self) -> History:
        own = own_rows([self.folder / name for name in self.recipe.history.sources], self.recipe.options)
        return History(self.folder / "history" / "values", self.calendar, own)

    def has_own_steps(self, first: date, stop: date) -> bool:
        start, last = self.basis.span
        return start <= self.calendar.at(first) and self.calendar.at(stop) <= last + self.calendar.step

    @property
    def first_day_beyond(self) -> date:
        return self.calendar.day_of(self.basis.span[1] + self.calendar.step)

    def require_enough(self, first: date, stop: date) -> None:
        for day in days_from(first, stop):
            require_enough(day, self.inputs(day), self.recipe)

    def parts(self, first: date, stop: date, more_cuts: tuple[date, ...] = ()) -> list[tuple[date, date]]:
        """Each as its first day and the day after its last. Within one, capacities and parameters stay the same."""
        starts = {self._part_start(day) for day in days_from(first, stop)} | set(more_cuts)
        return list(pairwise([first, *sorted(day for day in starts if first < day < stop), stop]))

    def _part_start(self, day: date) -> date:
        changes = (*self._capacity_changes(day), self.fit_day(day) or date.min)
        return max(due_on_or_before(day, LONGEST_PART_DAYS), *changes)

    def _capacity_changes(self, day: date) -> list[date]:
        return [
            day.replace(month=1, day=1),
            *(each.since for each in self.recipe.history.capacities if each.since <= day),
        ]

    def fit_day(self, day: date) -> date | None:
        """That of the latest fit which is no younger than this day."""
        days = []
        for file in self.fits.glob("*.csv"):
            with suppress(ValueError):  # a copy of the user's
                days.append(date.fromisoformat(file.stem))
        return max((each for each in days if each <= day), default=None)

    def mean_fit(self, first: date, stop: date) -> pl.DataFrame | None:
        """Each parameter's mean over these days, from the fit that holds on each."""
        fits = []
        for fitted_for, days in Counter(map(self.fit_day, days_from(first, stop))).items():
            file = self.fits / f"{fitted_for}.csv" if fitted_for else self.basis.folder / "plant_parameters.csv"
            if file.exists():
                fits.append(read_file(file, PLANT_PARAMETERS.columns).with_columns(days=days))
        if not fits:
            return None
        names = [column.name for column in PLANT_PARAMETERS.columns if column.kind == "number"]
        means = (
            ((pl.col(name) * pl.col("days")).sum() / pl.col("days").filter(pl.col(name).is_not_null()).sum()).round(4)
            for name in names
        )
        fleets = pl.concat(fits, how="diagonal").group_by("zone", "technology", maintain_order=True)
        return fleets.agg(means).fill_nan(None)

    def inputs(self, day: date) -> DayInputs:
        if day not in self._days:
            if not self._days:
                self._require_known_names()
            self._days[day] = Morning(self.history, self.basis, self.recipe, day).day_inputs(self._stated_mw(day))
        return self._days[day]

    def _require_known_names(self) -> None:
        growing, basis = self.recipe.history, self.basis
        series = [*(f"{zone} load" for zone in basis.load_mw), *(" ".join(fleet) for fleet in basis.capacity_mw)]
        changed = (f"{each.zone} {each.technology}" for each in growing.capacities)
        for key, names in (
            ("stand_ins", growing.stand_ins),
            ("distrusted", growing.distrusted),
            ("capacities", changed),
        ):
            for unknown in sorted(set(names) - set(series)):
                raise InputError(
                    f"The recipe's `history.{key}`: the case has no '{unknown}'. {suggest(unknown, series)}"
                )

    def _stated_mw(self, day: date) -> dict[Fleet, float]:
        """Of thermal and variable fleets: the latest of the case's, a later year's, and the recipe's own changes."""
        calendar, fleets = (
            self.calendar,
            (*self.basis.thermal, *(each for each in self.basis.profiles if each[1] != "hydro_stored")),
        )
        yearly = latest(self.history.slow("capacity"), calendar.morning_before(day.replace(month=1, day=1)))
        case_year = self.recipe.year or calendar.day_of(self.basis.span[0]).year
        changes = [
            (calendar.day_of(time + DAY / 2), 0, (zone, kind), mw)
            for zone, kind, time, mw in yearly.select("zone", "item", "time", "value").iter_rows()
        ]
        changes = [change for change in changes if change[0].year > case_year and change[2][1] != "hydro"]
        changes += [
            (each.since, 1, (each.zone, each.technology), each.capacity_mw) for each in self.recipe.history.capacities
        ]
        stated = {fleet: mw for since, _, fleet, mw in sorted(changes) if since <= day}
        return {fleet: stated.get(fleet, self.basis.capacity_mw[fleet]) for fleet in fleets}

    def capacity_mw(self, day: date) -> dict[Fleet, float]:
        """A variable fleet is large enough for its highest output in the year before, since it may have grown."""
        since = max(due_on_or_before(day, LONGEST_PART_DAYS), *self._capacity_changes(day))
        calendar, stated, growing = self.calendar, self._stated_mw(day), self.recipe.history
        year = self.history.versions(calendar.at(since - PEAK_DAYS * DAY), calendar.at(since - DAY))
        is_weather = (pl.col("kind") == "weather_forecast") & pl.col("item").is_in(WEATHER)
        is_hydro = (pl.col("kind") == "generation") & pl.col("item").is_in(HYDRO_KINDS)
        outputs = latest(year.filter(is_weather | is_hydro), calendar.morning_before(since))
        totals = outputs.group_by("zone", "time", item=pl.col("item").replace(dict.fromkeys(HYDRO_KINDS, "hydro"))).agg(
            pl.col("value").sum()
        )
        peaks = {
            (zone, kind): mw
            for zone, kind, mw in totals.group_by("zone", "item").agg(pl.col("value").max()).iter_rows()
        }
        for fleet in (fleet for fleet in self.basis.profiles if fleet in stated):
            other = growing.stand_ins.get(" ".join(fleet), ""), fleet[1]
            by_stand_in = (
                peaks.get(other, 0) * self.basis.output_mw[fleet] / max(self.basis.output_mw.get(other, 0), 1e-9)
            )
            has_own = fleet in peaks and " ".join(fleet) not in growing.distrusted
            peak_share = WEATHER_PEAK_SHARE if fleet[1] in WEATHER else 1
            stated[fleet] = max(stated[fleet], round((peaks[fleet] if has_own else by_stand_in) / peak_share))
        return stated

    def observed(self, first: date, stop: date, known_by: datetime | None = None) -> Tables:
        start, minutes = self.calendar.at(first), self.calendar.step / timedelta(minutes=1)
        rows = latest(self.history.versions(start - BASELINE_DAYS * DAY, self.calendar.at(stop)), known_by)
        is_distrusted = (pl.col("zone") + " " + pl.col("item")).is_in(self.recipe.history.distrusted)
        return observed_tables(rows.filter(~is_distrusted), self.basis.zones, minutes, start)

    @contextmanager
    def data_source(
        self, first: date, stop: date, known_by: datetime | None = None, parameters: pl.DataFrame | None = None
    ) -> Iterator[DataSource]:
        """The case's grid with these days' series, in a scratch folder. Its fleets are those of the last day.

        Its parameters are those of the latest fit, unless others are given.
        """
        days = {day: self.inputs(day) for day in days_from(first, stop)}
        tables = input_tables(self.basis, days, self.capacity_mw(stop - DAY), self.recipe.zones)
        tables |= self.observed(first, stop, known_by)
        tables |= {} if parameters is None else {"plant_parameters": parameters}
        with tempfile.TemporaryDirectory(prefix="gridmart-") as scratch, file_errors(self.basis.folder):
            files = {file.stem: file for file in self.basis.folder.iterdir() if file.is_file()}
            if parameters is None and (fitted_for := self.fit_day(first)):
                files["plant_parameters"] = self.fits / f"{fitted_for}.csv"
            for name in files.keys() - {*tables, *_NOT_CARRIED}:
                shutil.copyfile(files[name], Path(scratch, name + files[name].suffix))
            for name, frame in ((name, frame) for name, frame in tables.items() if len(frame)):
                in_utc = pl.col(pl.Datetime("us")).dt.replace_time_zone("UTC")
                frame.with_columns(in_utc).write_parquet(Path(scratch, f"{name}.parquet"))
            scored = self.source.options.scored_zones or self.recipe.zones
            options = self.source.options.model_copy(update={"start": None, "end": None, "scored_zones": scored})
            yield replace(self.source, path=Path(scratch), name=self.source.title, options=options, recipe=None)

    def warnings(self, first: date, stop: date) -> list[str]:
        days = {day: self.inputs(day) for day in days_from(first, stop)}
        stale = {
            fuel: (since, (day - since).days) for day, inputs in days.items() for fuel, since in inputs.stale.items()
        }
        notes = [
            f"The price of {fuel} is held since {since}, and is up to {age} days old. A file in the recipe's"
            " `history.sources` can give newer ones."
            for fuel, (since, age) in stale.items()
        ]
        region = self.recipe.zones
        late = {
            f"{zone} {name}": day
            for day, inputs in days.items()
            for zone, name, _, is_late, _, mean in inputs.estimates
            if is_late and zone in region and mean >= 1
        }
        if late:
            notes.append(f"Some forecasts were missing, and are estimated; see mart.estimates: {', '.join(late)}.")
        return notes

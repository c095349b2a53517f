"""One scenario's data: its steps, its system, and its series for any run of those steps."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np
import polars as pl

from gridmart.errors import InputError, some, suggest
from gridmart.solvers.algebra.arrays import Floats, ids
from gridmart.solvers.combinations import misfits
from gridmart.solvers.horizon import WindowRange, window_ranges
from gridmart.solvers.system.settings import Settings
from gridmart.solvers.system.window import GivenDomain, Series
from gridmart.warehouse.inputs.case_format import CO2
from gridmart.warehouse.scenario.extract import Extract, places
from gridmart.warehouse.scenario.given_domain import given_domain
from gridmart.warehouse.scenario.line_outages import LineOutages
from gridmart.warehouse.scenario.samples import own_samples_mw, sample_misfits
from gridmart.warehouse.scenario.series import Matches, SeriesReader, build_series
from gridmart.warehouse.scenario.step_rules import contradictions, gaps, missing_rows
from gridmart.warehouse.scenario.steps import period_steps, sampled_steps, stretches
from gridmart.warehouse.scenario.system import build_system
from gridmart.warehouse.scenario.tables import ScenarioTables


class ScenarioData:
    """Raises InputError if the settings do not fit the data."""

    def __init__(self, data: Extract, settings: Settings, built_mw: Mapping[str, float] | None = None) -> None:
        """`built_mw` is what a siting has built, by plant."""
        if not len(data.tables["nodes"]):
            raise InputError(
                "the data set has no nodes. Name a grid as `dataset.path`, and list this file under `dataset.add`."
            )
        self.data, self.settings = data, settings
        period = period_steps(data.tables["steps"], settings)
        self.steps = sampled_steps(data, period, settings.sample)
        ramp_h = self.steps["ramp_hours"].to_numpy()
        self._scenario = ScenarioTables(data, settings, ramp_h.min(), built_mw)
        self.tables, self.zones, self.log = self._scenario.tables, self._scenario.zones, self._scenario.log
        self.system = build_system(self._scenario)
        self._matches: Matches = {}
        # A technology that the scenario has closed, or that siting did not build, may still be named.
        unbuilt = self.tables["siting"]["technology"] if "siting" in self.tables else ()
        absent = ids(sorted({*unbuilt, *data.tables["plants"]["technology"]}))
        problems = [
            *misfits(self.system, settings, data.names, ramp_h, absent),
            *self._price_misfits(),
            *self._domain_misfits(),
            *self._dispatch_misfits(),
            *self._carrier_misfits(),
            *gaps(data, period, settings),
            *missing_rows(data, period, self.system, settings),
            *contradictions(data, period, self.system),
            *sample_misfits(self.tables, settings.uncertainty),
        ]
        if problems:
            raise InputError("\n  ".join(problems))

    @cached_property
    def windows(self) -> list[WindowRange]:
        clock_h = self.steps["local_time"].dt.epoch("s").to_numpy() / 3600
        duration_h = self.steps["duration_hours"].to_numpy()
        return [
            WindowRange(first + window.first, first + window.kept, first + window.planned)
            for first, stop in stretches(self.steps)
            for window in window_ranges(duration_h[first:stop], self.settings, clock_h[first:stop])
        ]

    @cached_property
    def line_outages(self) -> LineOutages:
        rows = self.tables["line_outages"].filter(self.settings.grid.line_outages)
        return LineOutages.of(rows, self.system, self.steps, self.windows)

    def series(self, first: int, stop: int, forecast: bool) -> Series:
        """`first` and `stop` count from the scenario's first step."""
        steps = self.steps[first:stop]
        if len(pieces := stretches(steps)) > 1:
            return Series.joined([self.series(first + start, first + end, forecast) for start, end in pieces])
        read = SeriesReader(self.data, steps, forecast, self._matches)
        is_out = self.line_outages.by_line(first, first + len(steps), len(self.system.lines.id))
        return build_series(self._scenario, self.system, steps, read, is_out)

    def given_domain(self, first: int, stop: int) -> GivenDomain | None:
        if not self._has_given_domain:
            return None
        return given_domain(self.data, self.system.given_hubs, self.steps["step"][first:stop].to_list())

    def own_samples_mw(self, first: int, stop: int, part: int) -> Floats | None:
        if self.settings.uncertainty.distribution != "table":
            return None
        steps = self.steps[first:stop]
        spans = ((steps["step"][start], steps["step"][end - 1] + 1) for start, end in stretches(steps))
        return np.concatenate([own_samples_mw(self.data, self.tables, *span, part) for span in spans])

    def given_levels_mwh(self, edges: list[int]) -> Floats:
        """(edges, storages): `storage_levels` as these steps begin, linear between its values (Weinhold 2022, D.2).

        A storage without the series stays at its start level.
        """
        storages, all_steps = self.system.storages, self.data.tables["steps"]
        begins_h = np.append(0, all_steps["duration_hours"].cum_sum())
        edges_h = begins_h[self.steps["step"][0] + np.array(edges)]
        levels_mwh = np.tile(storages.start_level_mwh, (len(edges), 1))
        given = self.data.series("storage_levels", 0, len(all_steps))
        for storage, shares in zip(places(self.data.series_ids["storage_levels"], storages.id), given.T, strict=True):
            if storage >= 0 and len(known := np.flatnonzero(np.isfinite(shares))):
                levels_mwh[:, storage] = storages.storage_mwh[storage] * np.interp(
                    edges_h, begins_h[known], shares[known]
                )
        return levels_mwh

    @property
    def _has_given_domain(self) -> bool:
        return self.settings.market == "fbmc" and self.settings.fbmc.domain == "given"

    def _price_misfits(self) -> Iterator[str]:
        plants, costs, demand = self.tables["plants"], self.settings.costs, self.settings.demand
        fuels = {
            *plants["fuel"].drop_nulls(),
            *self.data.tables["plants"]["fuel"].drop_nulls(),
            *self.tables["fuels"]["fuel"],
        }
        for unknown in sorted(set(costs.fuel_prices) - (fuels - {CO2})):
            cure = "Set `costs.co2_price`." if unknown == CO2 else suggest(unknown, sorted(fuels))
            yield f"costs.fuel_prices: '{unknown}' is not in the data. {cure}"
        repriced = pl.col("fuel").is_in([*costs.fuel_prices, *self.data.series_ids.get("fuel_prices", [])])
        lacking = plants.filter(repriced, pl.col("fuel_per_mwh").is_null() | pl.col("fuel_price").is_null())
        if len(lacking):
            yield f"a changed fuel price needs an `efficiency` and a row in `fuels` for: {some(lacking['plant'])}."
        if costs.co2_price and not plants["emissions_t_per_mwh"].to_numpy().any():
            yield "`costs.co2_price` needs `emissions_t_per_mwh` in `plants`, or `co2_t_per_mwh` in `fuels`."
        if isinstance(demand.reference_price, dict) and (missing := set(self.zones) - set(demand.reference_price)):
            yield f"`demand.reference_price` lacks these zones: {some(sorted(missing))}."
        if absent := set(plants["profile"].drop_nulls()) - set(self.data.series_ids.get("availability", [])):
            yield f"these profiles have no availability series: {some(sorted(absent))}."

    def _dispatch_misfits(self) -> Iterator[str]:
        is_given = self.data.names & {"dispatch", "set_points"} or any(
            self.tables["plants"][name].is_not_null().any() for name in ("dispatch_mw", "set_point_mw")
        )
        if self.settings.takes_given_dispatch and len(self.tables["plants"]) and not is_given:
            yield 'a "given" market or base case needs `dispatch_mw` in `plants`, or a `dispatch` series.'

    def _carrier_misfits(self) -> Iterator[str]:
        """A zonal market takes the links within a zone for lossless and unlimited."""
        others = self.tables["nodes"].drop_nulls("carrier")
        if len(others) and self.settings.market not in ("nodal", "given"):
            yield (
                f"a zone's price cannot hold at nodes of another `carrier` than electricity: {some(others['node'])}."
                ' Set `market = "nodal"`, or describe each store with its links as one row of `plants`.'
            )

    def _domain_misfits(self) -> Iterator[str]:
        covered = self.tables["domain_rows"]["step"]
        if not self._has_given_domain or not len(self.system.given_hubs.id) or covered.has_nulls():
            return
        uncovered = self.steps.filter(~pl.col("step").is_in(covered.unique().to_list()))
        if len(uncovered):
            yield f"the given domain has no rows for {uncovered['time'][0]} UTC. Add them, or narrow `start` and `end`."

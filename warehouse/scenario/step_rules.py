"""What several series must keep to together, checked in each of a scenario's steps."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from gridmart.solvers.algebra.arrays import Bools, Ids
from gridmart.solvers.capacity.shift_keys import methods_in
from gridmart.solvers.stages import uses_ntcs
from gridmart.solvers.system.components import System
from gridmart.solvers.system.settings import Settings
from gridmart.warehouse.inputs.case_format import SERIES, TABLES, USED_BY_SOME
from gridmart.warehouse.scenario.extract import Extract
from gridmart.warehouse.scenario.series import SeriesReader, link_figures


def gaps(data: Extract, steps: pl.DataFrame, settings: Settings) -> Iterator[str]:
    """In the series that only some scenarios read, and that were loaded with their gaps."""
    keys = (settings.fbmc.gsk, settings.fbmc.cne_gsk, settings.ntc.gsk)
    uses = {
        "forecast": settings.forecast,
        "given": settings.takes_given_dispatch,
        "reserves": settings.holds_reserves,
        "gsk": any("table" in methods_in(key) for key in keys if key),
    }
    for name, owners in data.series_ids.items():
        if uses.get(SERIES[name].used_by or "") and (gap := data.first_gap(name, steps["step"])):
            step, column = gap
            yield (
                f"`{name}` has no value for '{owners[column]}' at {data.tables['steps']['time'][step]} UTC."
                " Fill it in, set `options.fill_gaps_hours`, or narrow `start` and `end`."
            )


def missing_rows(data: Extract, steps: pl.DataFrame, system: System, settings: Settings) -> Iterator[str]:
    """The same for the tables with a time."""
    trades = uses_ntcs(system, settings)
    uses = {
        "ntc": trades and settings.ntc.source == "table",
        "joint_ntc": trades,
        "long_term_allocations": settings.market == "fbmc" and settings.fbmc.long_term,
        "availability_samples": settings.uncertainty.distribution == "table",
    }
    for name in (name for name in USED_BY_SOME if uses[name] and len(data.tables[name])):
        key = [column for column in TABLES[name].key if column != "time"]
        if found := data.lacking_steps(name, key, steps["step"]):
            owner, step = found
            yield (
                f"'{owner}' lacks some steps in `{name}`, such as {data.tables['steps']['time'][step]} UTC."
                " Add them, or a row without a time for all the others."
            )


def contradictions(data: Extract, steps: pl.DataFrame, system: System) -> Iterator[str]:
    """Among a link's figures, as for the rows of `links`, and among a storage's levels."""
    read, links, storages = SeriesReader(data, steps, False, {}), system.links.id, system.storages.id
    broken: dict[str, tuple[Ids, Bools]] = {}
    if (link := link_figures(system.links, read))["efficiency"].size:
        forward_mw, reverse_mw, back = link["capacity_mw"], link["reverse_capacity_mw"], link["reverse_efficiency"]
        round_trip_cost = link["marginal_cost"] * back + link["reverse_marginal_cost"]
        set_mw = read("link_set_points", "link", links, np.full(len(links), np.nan))
        least_mw = -np.where(reverse_mw > 0, reverse_mw * back, reverse_mw)
        broken = {
            "`link_reverse_ratings` asks for a least flow above the rating": (links, -reverse_mw > forward_mw + 1e-9),
            "`link_reverse_efficiencies` makes a round trip gain energy": (links, link["efficiency"] * back > 1 + 1e-9),
            "`link_costs` pays for sending both ways at once": (links, (reverse_mw > 0) & (round_trip_cost < -1e-9)),
            "`link_set_points` is beyond the ratings": (
                links,
                (set_mw > forward_mw + 1e-6) | (set_mw < least_mw - 1e-6),
            ),
        }
    if data.series_ids.keys() & {"min_levels", "max_levels"}:
        least = read("min_levels", "storage", storages, np.zeros(len(storages)))
        most = read("max_levels", "storage", storages, np.ones(len(storages)))
        broken["`min_levels` is above `max_levels`"] = storages, least > most + 1e-9
    for problem, (owners, where) in broken.items():
        for step, owner in np.argwhere(where)[:1]:
            yield f"{problem}, for '{owners[owner]}' at {steps['time'][int(step)]} UTC. Correct it."

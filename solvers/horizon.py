"""Cutting a horizon into windows, and what passes from one window to the next."""

import time
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from gridmart.solvers.algebra.arrays import Floats, Ints
from gridmart.solvers.analysis.price_parts import price_parts
from gridmart.solvers.analysis.reporting import for_storage
from gridmart.solvers.blocks.commitment import online_history
from gridmart.solvers.blocks.energy import energy_allowance_mwh, energy_range_mwh
from gridmart.solvers.blocks.ramps import inherited_output_mw
from gridmart.solvers.capacity.ntc import ntcs
from gridmart.solvers.markets.nodal import nodal_market
from gridmart.solvers.markets.zonal import ntc_market, uniform_market
from gridmart.solvers.stages import Earlier, Stage, ntc_borders, solve_window
from gridmart.solvers.system.results import Result, joined
from gridmart.solvers.system.settings import Settings
from gridmart.solvers.system.window import Series, State, Window


@dataclass(frozen=True)
class WindowRange:
    """Positions in the horizon: steps from `first` up to `kept` are kept, and up to `planned` are solved."""

    first: int
    kept: int
    planned: int


@dataclass(frozen=True)
class Solved:
    plan: Result  # every planned step, for later stages
    kept: Result  # what is stored
    state: State  # for the next rolling window


def window_ranges(duration_h: Floats, settings: Settings, clock_h: Floats | None = None) -> list[WindowRange]:
    """`clock_h` is each step's start on the local clock, in hours since a midnight.

    Windows of whole days that begin at midnight keep to that clock, so that a day of 23 or 25 hours is one market.
    """
    begins = np.cumsum(duration_h) - duration_h
    firsts = group_starts(duration_h, settings.window_hours)
    if clock_h is not None and len(firsts) > 1 and settings.window_hours % 24 == 0 and clock_h[0] % 24 == 0:
        on_the_clock = clock_h - clock_h[0]
        if np.abs(on_the_clock - begins).max() <= 1 + 1e-6:  # else the durations are weightings, or days are left out
            firsts = np.unique(np.floor(on_the_clock / settings.window_hours + 1e-9), return_index=True)[1]
    kept = np.append(firsts[1:], len(begins))
    ahead = settings.horizon.look_ahead_hours if settings.horizon.mode == "rolling" else 0
    planned = np.searchsorted(begins, (begins + duration_h)[kept - 1] + ahead - 1e-9)
    return [WindowRange(*map(int, ends)) for ends in zip(firsts, kept, planned, strict=True)]


def group_starts(duration_h: Floats, hours: float) -> Ints:
    """The first step of each group of so many hours."""
    begins = np.cumsum(duration_h) - duration_h
    return np.asarray(np.unique(np.floor(begins / hours + 1e-9), return_index=True)[1])


def solve_and_keep(stage: Stage, window: Window, earlier: Earlier, kept_steps: int, part: int = 0) -> Solved:
    window = window.on_own_grid()
    if stage.name != "redispatch" or (hours := window.settings.redispatch.window_hours) is None:
        return _solve_once(stage, window, earlier, kept_steps, part)
    # Each loop plans to the end of the market's plan (Trepper et al. 2014, 3.3).
    loops, state = [], window.state
    for first, stop in pairwise([*group_starts(window.series.duration_h[:kept_steps], hours).tolist(), kept_steps]):
        rest, market = replace(window.take(slice(first, None)), state=state), earlier["market"].tail(first)
        loops.append(_solve_once(stage, rest, {"market": market}, stop - first, part))
        state = loops[-1].state
    return Solved(loops[0].plan, joined([loop.kept for loop in loops]), state)


def _solve_once(stage: Stage, window: Window, earlier: Earlier, kept_steps: int, part: int) -> Solved:
    started = time.perf_counter()
    result = solve_window(stage, replace(window, kept_steps=kept_steps), earlier, part)
    seconds = np.full(window.steps, (time.perf_counter() - started) / kept_steps)
    result = replace(result, solves=replace(result.solves, solve_seconds=seconds))
    kept, kept_window = result.head(kept_steps), window.take(slice(kept_steps))
    if stage.recipe != "samples":
        # A nodal base case may be stored as another scenario's market.
        if stage.recipe == "nodal" or (stage.name == "market" and stage.recipe != "given"):
            kept = replace(kept, price_parts=price_parts(kept_window, kept, stage.recipe))
        kept = for_storage(kept_window, kept, earlier.get("base_case"))
    state = replace(_carry(kept_window, kept), planned_online=result.dispatch.online[kept_steps:])
    return Solved(replace(result, cnecs=None, cnec_ptdfs=None), kept, state)


def _carry(window: Window, kept: Result) -> State:
    (least_mwh, most_mwh), given_mwh = energy_range_mwh(window), window.series.energy_h @ kept.dispatch.generation_mw
    return State(
        first_window=False,
        level_mwh=kept.storage.level_mwh[-1],
        heat_level_mwh=kept.heat.level_mwh[-1] if kept.heat else None,
        output_mw=inherited_output_mw(window, kept.dispatch.generation_mw),
        link_flow_mw=kept.link_flows.flow_mw[-1] if kept.link_flows else None,
        online=np.vstack([online_history(window), kept.dispatch.online]),
        unused_energy_mwh=energy_allowance_mwh(window) - window.series.duration_h @ kept.dispatch.generation_mw,
        beyond_min_mwh=given_mwh - least_mwh,
        below_max_mwh=most_mwh - given_mwh,
        unspent=kept.unspent,
    )


def coarsened(series: Series, hours: float) -> Series:
    """Means over groups of so many hours, counted from the first step."""
    starts = group_starts(series.duration_h, hours)
    duration = np.add.reduceat(series.duration_h, starts)
    means: dict[str, Any] = {
        name: np.add.reduceat(values * series.duration_h[:, None], starts, axis=0) / duration[:, None]
        for name, values in vars(series).items()
        if values.ndim == 2
    }
    totals = {name: np.add.reduceat(values, starts) for name, values in vars(series).items() if name.endswith("_h")}
    return Series(step=series.step[starts], start_weight=series.start_weight[starts], **totals, **means)


def storage_levels_mwh(system_window: Window, windows: list[Series]) -> Floats:
    """(windows + 1, storages): levels at the windows' edges, from one run over their coarse series.

    The run has no commitment, ramps, losses or outages. It is nodal for a nodal scenario, an NTC
    market where NTCs need no base case, and uniform otherwise.
    """
    system, settings = system_window.system, system_window.settings
    off, unlimited = np.zeros_like(system.plants.committed), np.full(len(system.plants.id), np.nan)
    plants = replace(system.plants, committed=off, binary=off, ramp_up_mw_per_h=unlimited, ramp_down_mw_per_h=unlimited)
    free = np.full(len(system.links.id), np.nan)
    links = replace(system.links, ramp_up_mw_per_h=free, ramp_down_mw_per_h=free)
    series = Series.joined(windows)
    simple = {
        "grid": settings.grid.model_copy(update={"losses": False, "market_security": "n-0"}),
        "uncertainty": settings.uncertainty.model_copy(update={"risk": None}),
        "reserves": settings.reserves.model_copy(update={"enabled": False}),
        "time_limit_seconds": None,
    }
    set_point = np.where(system.set_points.of("level"), np.nan, series.set_point)  # a level has no mean
    series = replace(series, min_mw=series.min_mw * ~system.plants.committed, set_point=set_point)
    window = Window(replace(system, plants=plants, links=links), settings.model_copy(update=simple), series)
    if settings.market == "nodal":
        result = nodal_market(window)
    elif (
        settings.market == "ntc" and settings.ntc.source in ("table", "fixed") and not len(system.new_borders.from_zone)
    ):
        result = ntc_market(window, ntcs(window, None, ntc_borders(system, settings, "ntc")))
    else:
        result = uniform_market(window)
    last_steps = np.cumsum([len(each.step) for each in windows]) - 1
    levels = np.vstack([result.storage.level_before_mwh[:1], result.storage.level_mwh[last_steps]])
    return np.vstack([levels[:1], np.clip(levels[1:], *(each[last_steps] for each in window.level_range_mwh))])

"""`gridmart fit --scenario`: a sample of a period's days, and the table of the margins that fit them."""

from functools import partial

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from gridmart.errors import InputError
from gridmart.flows.run.monitor import Monitor
from gridmart.solvers.algebra.arrays import Floats, Ints
from gridmart.solvers.fitting.margins import Day, fit_margins
from gridmart.solvers.horizon import WindowRange
from gridmart.solvers.stages import base_stages, flow_based_capacities, solve_window
from gridmart.solvers.system.areas import region
from gridmart.solvers.system.results import Result
from gridmart.solvers.system.window import State, Window
from gridmart.warehouse.history.observations import observed_prices
from gridmart.warehouse.scenario.data import ScenarioData
from gridmart.warehouse.scenario.series import SeriesReader
from gridmart.warehouse.store.connection import Connection

MOST_WINDOWS = 25


def fitted_margins(con: Connection, data: ScenarioData, monitor: Monitor) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`line_parameters`, and the errors by border."""
    settings, system = data.settings, data.system
    if settings.market != "fbmc" or settings.fbmc.domain != "computed" or settings.base_case_from:
        raise InputError('`--scenario` must have `market = "fbmc"`, with a domain and a base case of its own.')
    price = observed_prices(con, data)
    read, unknown = SeriesReader(data.data, data.steps, False, {}), np.full(len(data.zones), np.nan)
    series = "observed_net_positions" if region(system, settings).all() else "observed_regional_positions"
    position_mw = read("observed_regional_positions", "zone", data.zones, unknown)
    position_mw = np.where(np.isnan(position_mw), read(series, "zone", data.zones, unknown), position_mw)

    stride = -(-len(data.windows) // MOST_WINDOWS)
    spans = data.windows[:: stride + (stride % 7 == 0)]  # so that every day of the week is met
    borders = _observed_borders(data, np.vstack([price[span.first : span.planned] for span in spans]))
    monitor.say(f"Fitting the domain to the spreads on {len(borders)} border(s), in {len(spans)} window(s).")
    with threadpool_limits(1):
        days = [_day(data, span, price, position_mw) for span in spans]
        found = fit_margins(days, borders, partial(monitor.progress, "fit"))

    rating_mw = np.nan_to_num(np.column_stack(system.lines.ratings_mw(after_outage=False)), posinf=0)
    fav_mw = (-found.gain_share * rating_mw).round() + 0.0
    table = pl.DataFrame({"line": list(system.lines.id), "fav_mw": fav_mw[:, 0], "reverse_fav_mw": fav_mw[:, 1]})
    errors = {
        "border": [" to ".join(system.zones[pair]) for pair in borders],
        "spread_error_before": found.error_before,
        "spread_error": found.error,
    }
    return table.filter(fav_mw.any(axis=1)).sort("line"), pl.DataFrame(errors).sort("border")


def _observed_borders(data: ScenarioData, price: Floats) -> Ints:
    """(borders, 2): the pairs of the region's zones that a line or link joins, and whose spread was observed."""
    system, inside = data.system, region(data.system, data.settings)
    ends = np.vstack([np.column_stack([each.from_node, each.to_node]) for each in (system.lines, system.links)])
    pairs = np.unique(np.sort(system.nodes.zone[ends], axis=1), axis=0)
    is_observed = np.isfinite(price[:, pairs]).all(axis=2).any(axis=0)
    borders: Ints = pairs[(pairs[:, 0] != pairs[:, 1]) & inside[pairs].all(axis=1) & is_observed]
    if not len(borders):
        raise InputError(
            "No border within the scenario's region has observed prices on both sides. Add `observed_prices`, or fit"
            " a scenario with the real zones."
        )
    return borders


def _day(data: ScenarioData, span: WindowRange, price: Floats, position_mw: Floats) -> Day:
    """Each stands alone, as in an independent horizon."""
    steps, settings = slice(span.first, span.planned), data.settings
    series = data.series(span.first, span.planned, settings.forecast)
    earlier: dict[str, Result] = {}
    for stage in base_stages(data.system, settings):
        window = Window(data.system, settings, series, stage.role, State(first_window=False)).on_own_grid()
        earlier[stage.name] = solve_window(stage, window, earlier)
    window = Window(data.system, settings, series, "market", State(first_window=False)).on_own_grid()
    return Day(window, *flow_based_capacities(window, earlier), price[steps], position_mw[steps])

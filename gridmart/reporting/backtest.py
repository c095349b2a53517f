"""The model beside what really happened, where the data set has observations."""

from collections.abc import Iterator

import plotly.graph_objects as go
import polars as pl

from gridmart.reporting.style import BLUE, GREY, MONEY, ORANGE, figure, label
from gridmart.warehouse.store.connection import Connection, fetch_frame

SERIES_POINTS = 750
QUANTITIES = {
    "price": "Prices (per MWh)",
    "spread": "Spreads on the borders (per MWh)",
    "converged_hours": "Hours a day with a spread under 1",
    "price_range": "Daily range of prices (per MWh)",
    "negative_hours": "Hours a day with a negative price",
    "net_position": "Net positions (MW)",
    "flow": "Border flows (MW)",
    "generation": "Generation by technology (MW)",
    "redispatch_down": "Redispatch down, with curtailment (daily mean MW)",
    "redispatch_up": "Redispatch up (daily mean MW)",
}
_FIGURES = {
    "observed_mean": "Observed mean",
    "bias": "Bias",
    "modelled_size": "Mean size in the model",
    "observed_size": "Observed size",
    "correlation": "Correlation",
    "mean_absolute_error": "Mean absolute error",
    "day_before_error": "Repeating the day before",
    "week_before_error": "The week before",
    "one_price_error": "One price for all",
}
HEADER = tuple(_FIGURES.values())
_ON_BORDERS = ("flow", "spread", "converged_hours")
_FORECASTS = {
    "mean_absolute_error": ("Model", BLUE),
    "day_before_error": ("Day before", ORANGE),
    "week_before_error": ("Week before", GREY),
    "one_price_error": ("One price for all", "#222222"),
}


def has_observations(con: Connection, run_id: int) -> bool:
    query = """select exists (from intermediate.observations
        where dataset_id = (select dataset_id from meta.runs where run_id = ?))"""
    return bool(con.execute(query, [run_id]).fetchall()[0][0])


def score_rows(con: Connection, study: str) -> Iterator[list[str]]:
    """By scenario and quantity, under HEADER, and then the zones that it covers."""
    scores = fetch_frame(con, "select * from mart.backtest_scores where study = ? order by run_id", [study])
    for quantity, title in QUANTITIES.items():
        for row in scores.filter(quantity=quantity).iter_rows(named=True):
            yield [f"{title}: {row['scenario']}", *_cells(row), row["zones"]]


def detail_rows(con: Connection, study: str) -> Iterator[list[str]]:
    """The same by zone and item."""
    errors = fetch_frame(con, "select * from mart.backtest_errors where study = ? order by run_id, zone, item", [study])
    for quantity, title in QUANTITIES.items():
        for row in errors.filter(quantity=quantity).iter_rows(named=True):
            yield [f"{title}: {row['scenario']}, {_name(row['quantity'], row['zone'], row['item'])}", *_cells(row)]


def _cells(row: dict[str, float | str | None]) -> Iterator[str]:
    for name in _FIGURES:
        decimals, value = 2 if name == "correlation" else int("MW)" not in QUANTITIES[str(row["quantity"])]), row[name]
        yield f"{round(value, decimals) + 0.0:,.{decimals}f}" if isinstance(value, float) else ""


def _name(quantity: str, zone: str, item: str | None) -> str:
    if quantity in _ON_BORDERS:
        return f"{zone} to {item}"
    return f"{zone} {item}" if quantity == "generation" else zone


def backtest_figures(con: Connection, key: list[str]) -> dict[str, go.Figure]:
    """Errors by zone beside the naive forecasts', and the prices of the zone that consumes most."""
    errors = fetch_frame(
        con, "select * from mart.backtest_errors where study = ? and scenario = ? order by zone, item", key
    )
    figures = {}
    for quantity in ("price", "spread", "net_position", "flow"):
        if len(rows := errors.filter(quantity=quantity)):
            figures[f"backtest_{quantity}"] = _error_bars(rows, QUANTITIES[quantity])
    if len(priced := errors.filter(quantity="price")):
        figures["backtest_price_series"] = _prices(con, key, priced["zone"].to_list())
    return figures


def _error_bars(rows: pl.DataFrame, title: str) -> go.Figure:
    names = [label(_name(*row)) for row in rows.select("quantity", "zone", "item").iter_rows()]
    bars = [
        {"type": "bar", "name": name, "x": names, "y": rows[column].round(1).to_list(), "marker": {"color": colour}}
        for column, (name, colour) in _FORECASTS.items()
        if rows[column].is_not_null().any()
    ]
    return figure(
        bars,
        f"{title}: how far from what happened",
        {"type": "category"},
        {"title": "Mean absolute error"},
        showlegend=True,
    )


def _prices(con: Connection, key: list[str], zones: list[str]) -> go.Figure:
    largest = """select zone from mart.zonal_prices where study = ? and scenario = ? and list_contains(?, zone)
        group by zone order by sum(consumption_mw) desc, zone limit 1"""
    zone = con.execute(largest, [*key, zones]).fetchall()[0][0]
    series = fetch_frame(
        con,
        """select time, modelled, observed from mart.backtest_series
        where study = ? and scenario = ? and quantity = 'price' and zone = ? order by time""",
        [*key, zone],
    )
    size = next(each for each in (1, 3, 6, 24, 168, len(series)) if len(series) <= SERIES_POINTS * each)
    points = series.group_by(pl.int_range(pl.len()).alias("point") // size, maintain_order=True)
    means = points.agg(
        pl.col("time").first().dt.strftime("%Y-%m-%d %H:%M"), pl.col("modelled", "observed").mean().round(1)
    )
    lines = [
        {
            "type": "scatter",
            "name": name.capitalize(),
            "x": means["time"].to_list(),
            "y": means[name].to_list(),
            "line": {"color": colour, "width": 1.5},
        }
        for name, colour in (("observed", "#222222"), ("modelled", BLUE))
    ]
    averaged = f", means of {size} steps" if size > 1 else ""
    return figure(
        lines,
        f"Prices in {label(zone)}{averaged}",
        {"title": "Time (UTC)"},
        {"title": f"Price ({MONEY} per MWh)"},
        showlegend=True,
    )

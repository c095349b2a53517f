"""The model beside what really happened, where the data set has observations."""

from collections.abc import Iterator
from typing import Any

import plotly.graph_objects as go
import polars as pl

from gridmart.reporting.charts import in_points
from gridmart.reporting.study import Study
from gridmart.reporting.style import BLUE, GREY, ORANGE, figure, label

_UNOBSERVED = "This was not observed in the chosen zone."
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


def score_rows(study: Study) -> Iterator[list[str]]:
    """By scenario and quantity, under HEADER, and then the zones that it covers."""
    for quantity, title in QUANTITIES.items():
        for row in study.backtest_scores.filter(quantity=quantity).iter_rows(named=True):
            yield [f"{title}: {row['scenario']}", *_cells(row), row["zones"]]


def detail_rows(study: Study) -> Iterator[list[str]]:
    """The same by zone and item."""
    for quantity, title in QUANTITIES.items():
        for row in study.backtest_errors.filter(study.in_chosen_zones, quantity=quantity).iter_rows(named=True):
            yield [f"{title}: {row['scenario']}, {_name(row['quantity'], row['zone'], row['item'])}", *_cells(row)]


def _cells(row: dict[str, float | str | None]) -> Iterator[str]:
    for name in _FIGURES:
        decimals, value = 2 if name == "correlation" else int("MW)" not in QUANTITIES[str(row["quantity"])]), row[name]
        yield f"{round(value, decimals) + 0.0:,.{decimals}f}" if isinstance(value, float) else ""


def _name(quantity: str, zone: str, item: str | None) -> str:
    if quantity in _ON_BORDERS:
        return f"{zone} to {item}"
    return f"{zone} {item}" if quantity == "generation" else zone


def backtest_figures(study: Study, scenario: str) -> dict[str, go.Figure]:
    """Errors by zone beside the naive forecasts', and a zone's prices."""
    errors, figures = study.backtest_errors.filter(scenario=scenario), {}
    errors = errors.filter(study.in_chosen_zones | pl.col("item").is_in(study.chosen_zones))
    for quantity in ("price", "spread", "net_position", "flow"):
        if len(rows := errors.filter(quantity=quantity)):
            figures[f"backtest_{quantity}"] = _error_bars(rows, QUANTITIES[quantity])
    if len(priced := errors.filter(quantity="price")):
        figures["backtest_price_series"] = _prices(study, scenario, priced["zone"].to_list())
    return figures


def _error_bars(rows: pl.DataFrame, title: str) -> go.Figure:
    shown = {column: style for column, style in _FORECASTS.items() if rows[column].is_not_null().any()}

    def bars(own: pl.DataFrame) -> dict[str, list[Any]]:
        names = [label(_name(*row)) for row in own.select("quantity", "zone", "item").iter_rows()]
        return {"x": [names] * len(shown), "y": [own[column].round(1).to_list() for column in shown]}

    traces = [
        {"type": "bar", "name": name, "x": x, "y": y, "marker": {"color": colour}}
        for (name, colour), x, y in zip(shown.values(), *bars(rows).values(), strict=True)
    ]
    zones = {*rows["zone"], *(rows["item"] if rows["quantity"][0] in _ON_BORDERS else ())}
    by_zone = {
        zone: [bars(rows.filter((pl.col("zone") == zone) | (pl.col("item") == zone))), {}] for zone in sorted(zones)
    }
    x, y = {"type": "category"}, {"title": "Mean absolute error"}
    meta = {"by_zone": by_zone, "otherwise": _UNOBSERVED}
    return figure(traces, f"{title}: how far from what happened", x, y, showlegend=True, meta=meta)


def _prices(study: Study, scenario: str, zones: list[str]) -> go.Figure:
    """At first, those of the zone that consumes most."""
    series = study.observed_prices.filter(pl.col("zone").is_in(zones), scenario=scenario)
    largest = study.by_zone.filter(pl.col("zone").is_in(zones), scenario=scenario).sort("consumption_mwh")["zone"][-1]
    means, averaged = in_points(study, series.drop("scenario"), "zone")

    def view(zone: str) -> list[dict[str, Any]]:
        own = means.filter(zone=zone)
        values = [own[name].round(1).to_list() for name in ("observed", "modelled")]
        return [{"x": [own["time"].to_list()] * 2, "y": values}, {"title.text": f"Prices in {label(zone)}{averaged}"}]

    first, titled = view(largest)
    lines = [
        {"type": "scatter", "name": name, "x": x, "y": y, "line": {"color": colour, "width": 1.5}}
        for name, colour, x, y in zip(("Observed", "Modelled"), ("#222222", BLUE), *first.values(), strict=True)
    ]
    meta = {"by_zone": {zone: view(zone) for zone in zones}, "otherwise": _UNOBSERVED}
    y = {"title": f"Price ({study.money} per MWh)"}
    return figure(lines, titled["title.text"], study.time_axis, y, showlegend=True, meta=meta)

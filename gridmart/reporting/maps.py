"""Maps of prices, loading, redispatch and critical elements, each on one scale for all scenarios."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
import polars as pl

from gridmart.reporting.canvas import Canvas, Trace, at, colour_scale
from gridmart.reporting.study import Study
from gridmart.reporting.style import BLUE, ORANGE, PURPLE, SKY, VERMILION, label, with_views
from gridmart.solvers.algebra.arrays import Floats

# From each loading up to the next: the name, colour and width of a line.
LOADINGS = (
    (0.7, "70 to 100%", "#888888", 1.2),
    (0.999, "at its rating", ORANGE, 2),
    (1.001, "to 150%", "#f4743b", 2),
    (1.5, "to 300%", "#d7191c", 3),
    (3, "above 300%", "#4d0019", 4.5),
)


def map_figures(study: Study, scenario: str) -> dict[str, go.Figure]:
    canvas = Canvas(study, scenario)
    figures = {"map": _market_map(study, scenario, canvas)}
    largest_mwh, net_mwh = np.abs(study.by_node["net_mwh"].to_numpy()).max(), canvas.nodes["net_mwh"].to_numpy()
    if np.abs(net_mwh).max() > 1e-2:
        traces = _triangles(canvas, net_mwh, largest_mwh, ("up", "down or curtailed"))
        figures["redispatch_map"] = canvas.framed([canvas.grid(), *traces], "Net redispatch by node")
    if (critical := _critical_map(study, scenario, canvas)) is not None:
        figures["cne_map"] = critical
    return figures | (_change_maps(study, scenario, canvas) if scenario != study.baseline else {})


def _market_map(study: Study, scenario: str, canvas: Canvas) -> go.Figure:
    flows = "from mart.line_flows where {own} and stage = 'market'"
    peak = canvas.by_line(
        study.frame(f"select line, max(loading) as loading {flows} group by line", scenario), "loading"
    )
    hourly = study.frame(f"select time, line, loading {flows} and time in $hours", scenario, hours=study.hours)
    unit, prices = f"{study.money} per MWh", study.hourly_prices.filter(scenario=scenario)
    mean_scale, hour_scale = (
        colour_scale(each["price"].to_numpy(), f"Price ({unit})") for each in (study.by_node, study.hourly_prices)
    )

    def traces(loading: Floats, price: Floats, scale: dict[str, Any]) -> list[Trace]:
        band = np.searchsorted([start for start, *_ in LOADINGS], np.nan_to_num(loading))
        bands = [
            canvas.lines(band == place, name=name, line={"color": colour, "width": width}, zorder=int(place > 1))
            for place, (_, name, colour, width) in enumerate(LOADINGS, 1)
        ]
        tips = canvas.line_tips(~canvas.is_link, 100 * loading, "%{customdata:.0f}% of its rating")
        return [*bands, tips, canvas.dots(price, scale, unit)]

    views = {"Mean price, peak loading": traces(peak, canvas.nodes["price"].to_numpy(), mean_scale)}
    for (time,), rows in prices.sort("time").group_by("time", maintain_order=True):
        loading = canvas.by_line(hourly.filter(time=time), "loading")
        views[f"{time:%Y-%m-%d %H:%M} UTC"] = traces(loading, canvas.by_node(rows, "price"), hour_scale)
    links = canvas.lines(canvas.is_link, name="HVDC", line={"color": PURPLE, "width": 1.2, "dash": "dot"})
    drawn = canvas.framed([canvas.grid(), *next(iter(views.values())), links], "Price and loading in the market")
    return with_views(drawn, {name: _changing(view) for name, view in views.items()}, first_trace=1)


def _changing(view: list[Trace]) -> list[Trace]:
    """Only what differs between hours."""
    *bands, tips, dots = view
    marker = {name: dots["marker"][name] for name in ("cmin", "cmax", "colorbar", "color")}
    return [
        *({"x": band["x"], "y": band["y"]} for band in bands),
        {"customdata": tips["customdata"]},
        {"marker": marker},
    ]


def _triangles(canvas: Canvas, net_mwh: Floats, largest_mwh: float, names: tuple[str, str]) -> list[Trace]:
    traces, net_mwh = [], np.nan_to_num(net_mwh)
    for sign, name, symbol, colour in zip(
        (1, -1), names, ("triangle-up", "triangle-down"), (VERMILION, BLUE), strict=True
    ):
        shown = np.flatnonzero(sign * net_mwh > 1e-3 * np.abs(net_mwh).max())
        size = (4 + 30 * np.sqrt(np.abs(net_mwh[shown]) / largest_mwh)).round(1)
        marker = {"symbol": symbol, "color": colour, "opacity": 0.8, "size": size}
        text = [f"{node}: {mwh:+,.0f} MWh" for node, mwh in zip(canvas.names[shown], net_mwh[shown], strict=True)]
        named = f"{name}, largest {np.abs(net_mwh[shown]).max(initial=0):,.0f} MWh"
        traces.append(
            at(canvas.layout.x[shown], canvas.layout.y[shown])
            | {"mode": "markers", "name": named, "marker": marker, "text": text, "hoverinfo": "text"}
        )
    return traces


def _critical_map(study: Study, scenario: str, canvas: Canvas) -> go.Figure | None:
    """After Schönheit et al. 2020, fig. 4."""
    query = "select line, max(binding_hours) as hours from mart.limiting_cnecs where {own} group by line"
    hours = canvas.by_line(study.frame(query, scenario), "hours")
    if np.isnan(hours).all():
        return None
    traces = [
        canvas.grid(),
        canvas.lines(hours == 0, name="critical", line={"color": SKY, "width": 1.5}),
        canvas.lines(hours > 0, name="limits the market at times", line={"color": VERMILION, "width": 3}),
        canvas.line_tips(hours >= 0, hours, "its most limiting CNEC binds for %{customdata:,.0f} hours"),
    ]
    return canvas.framed(traces, "Critical network elements")


def _change_maps(study: Study, scenario: str, canvas: Canvas) -> dict[str, go.Figure]:
    """After Weinhold 2022, figs 6.6 and 6.7."""
    changes = study.by_node.join(study.by_node.filter(scenario=study.baseline), on="node", suffix="_base").select(
        "scenario",
        "node",
        price=pl.col("price") - pl.col("price_base"),
        mwh=pl.col("net_mwh").abs() - pl.col("net_mwh_base").abs(),
    )
    others, own = changes.filter(pl.col("scenario") != study.baseline), changes.filter(scenario=scenario)
    if not len(own):
        return {}
    against, unit = f"against {label(study.baseline)}", f"{study.money} per MWh"
    figures = {}
    if own["price"].is_not_null().any():  # a given dispatch has none
        scale = colour_scale(others["price"].to_numpy(), f"Change ({unit})", centred=True)
        dots = canvas.dots(canvas.by_node(own, "price"), scale, unit)
        figures["price_change_map"] = canvas.framed([canvas.grid(), dots], f"Mean price {against}")
    if np.abs(own["mwh"].to_numpy()).max() > 1e-2:
        traces = _triangles(
            canvas, canvas.by_node(own, "mwh"), np.abs(others["mwh"].to_numpy()).max(), ("more", "less")
        )
        figures["redispatch_change_map"] = canvas.framed([canvas.grid(), *traces], f"Redispatch {against}")
    return figures

"""Maps of prices, loading, redispatch and critical elements, each on one scale for all scenarios."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
import polars as pl

from gridmart.reporting.canvas import BRANCHES, Canvas, Trace, at, colour_scale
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
MOST_TIPS = 400  # on one map, for the most loaded lines


def map_figures(study: Study, scenario: str) -> dict[str, go.Figure]:
    canvas = Canvas(study.by_node.filter(scenario=scenario), study.frame(BRANCHES, scenario), study.is_invented)
    figures = {"map": _market_map(study, scenario, canvas)}
    largest_mwh, net_mwh = np.abs(study.by_node["net_mwh"].to_numpy()).max(), canvas.nodes["net_mwh"].to_numpy()
    if np.abs(net_mwh).max() > 1e-2:
        traces = _triangles(canvas, net_mwh, largest_mwh, ("up", "down or curtailed"))
        figures["redispatch_map"] = go.Figure(canvas.framed([canvas.grid(), *traces], "Net redispatch by node"))
    if (critical := _critical_map(study, scenario, canvas)) is not None:
        figures["cne_map"] = critical
    return figures | (_change_maps(study, scenario, canvas) if scenario != study.baseline_of(scenario) else {})


def loading_bands(canvas: Canvas, loading: Floats) -> list[Trace]:
    band = np.searchsorted([start for start, *_ in LOADINGS], np.nan_to_num(loading))
    return [trace for place, style in enumerate(LOADINGS, 1) for trace in canvas.band(band == place, *style[1:])]


def flow_text(name: str, flow_mw: float, rating_mw: float) -> str:
    if not 0 < rating_mw < np.inf:
        return f"{label(name)}: {abs(flow_mw):,.0f} MW, {'without a rating' if rating_mw > 1e-9 else 'out of service'}"
    return f"{label(name)}: {abs(flow_mw):,.0f} MW, {abs(flow_mw) / rating_mw:.0%} of its rating of {rating_mw:,.0f} MW"


def _market_map(study: Study, scenario: str, canvas: Canvas) -> go.Figure:
    flows = "from mart.line_flows where {own} and stage = 'market'"
    at_peak = "max(loading) as loading, arg_max(flow_mw, loading) as flow_mw, arg_max(rating_mw, loading) as rating_mw"
    peak = study.frame(f"select line, {at_peak} {flows} group by line", scenario)
    hourly = study.frame(
        f"select time, line, loading, flow_mw, rating_mw {flows} and time in $hours", scenario, hours=study.hours
    )
    unit, prices = f"{study.money} per MWh", study.hourly_prices.filter(scenario=scenario)
    mean_scale, hour_scale = (
        colour_scale(each["price"].to_numpy(), f"Price ({unit})") for each in (study.by_node, study.hourly_prices)
    )

    def traces(rows: pl.DataFrame, price: Floats, scale: dict[str, Any]) -> list[Trace]:
        loading, flow_mw, rating_mw = (canvas.by_branch(rows, name) for name in ("loading", "flow_mw", "rating_mw"))
        order = np.argsort(-loading)[: min(MOST_TIPS, np.isfinite(loading).sum())]
        texts = [flow_text(canvas.branches["name"][at], flow_mw[at], rating_mw[at]) for at in order.tolist()]
        tips = canvas.tips(order, texts) | {"customdata": None}
        return [canvas.dots(price, scale, unit), *loading_bands(canvas, loading), tips]

    views = {"Mean price, peak loading": traces(peak, canvas.nodes["price"].to_numpy(), mean_scale)}
    for (time,), rows in prices.sort("time").group_by("time", maintain_order=True):
        views[study.local(time)] = traces(hourly.filter(time=time), canvas.by_node(rows, "price"), hour_scale)
    links = canvas.lines(canvas.is_link, name="HVDC", line={"color": PURPLE, "width": 1.2, "dash": "dot"})
    title = "Price and loading in the market<br><sup>A diamond marks a transformer or a very short line.</sup>"
    drawn = go.Figure(canvas.framed([canvas.grid(), links, *next(iter(views.values()))], title))
    return with_views(drawn, {name: _changing(view) for name, view in views.items()}, first_trace=2)


def _changing(view: list[Trace]) -> list[Trace]:
    """Only what differs between hours."""
    dots, *others = view
    marker = {name: dots["marker"][name] for name in ("cmin", "cmax", "colorbar", "color")}
    places = [{name: value for name, value in each.items() if name in ("x", "y", "text")} for each in others]
    return [{"marker": marker}, *places]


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
    hours = canvas.by_branch(study.frame(query, scenario), "hours")
    if np.isnan(hours).all():
        return None
    order = np.argsort(-hours)[: np.isfinite(hours).sum()]
    texts = [
        f"{label(canvas.branches['name'][at])}: limits the market for {hours[at]:,.0f} hours" for at in order.tolist()
    ]
    traces = [
        canvas.grid(),
        *canvas.band(hours == 0, "critical", SKY, 1.5),
        *canvas.band(hours > 0, "limits the market at times", VERMILION, 3),
        canvas.tips(order, texts),
    ]
    return go.Figure(canvas.framed(traces, "Critical network elements"))


def _change_maps(study: Study, scenario: str, canvas: Canvas) -> dict[str, go.Figure]:
    """After Weinhold 2022, figs 6.6 and 6.7."""
    baseline = study.baseline_of(scenario)
    changes = study.by_node.join(study.by_node.filter(scenario=baseline), on="node", suffix="_base").select(
        "scenario",
        "node",
        price=pl.col("price") - pl.col("price_base"),
        mwh=pl.col("net_mwh").abs() - pl.col("net_mwh_base").abs(),
    )
    others, own = changes.filter(pl.col("scenario").is_in(study.groups[baseline])), changes.filter(scenario=scenario)
    if not len(own):
        return {}
    against, unit = f"against {label(baseline)}", f"{study.money} per MWh"
    figures = {}
    if own["price"].is_not_null().any():  # a given dispatch has none
        scale = colour_scale(others["price"].to_numpy(), f"Change ({unit})", centred=True)
        dots = canvas.dots(canvas.by_node(own, "price"), scale, unit)
        figures["price_change_map"] = go.Figure(canvas.framed([canvas.grid(), dots], f"Mean price {against}"))
    if np.abs(own["mwh"].to_numpy()).max() > 1e-2:
        traces = _triangles(
            canvas, canvas.by_node(own, "mwh"), np.abs(others["mwh"].to_numpy()).max(), ("more", "less")
        )
        figures["redispatch_change_map"] = go.Figure(canvas.framed([canvas.grid(), *traces], f"Redispatch {against}"))
    return figures

"""The explorer's figures, as plain data."""

from base64 import b64encode
from typing import Any

import numpy as np
import polars as pl

from gridmart.explorer.view import View
from gridmart.flows.analyses.domains import Border, StoredDomain
from gridmart.reporting.canvas import Canvas, Trace, colour_scale
from gridmart.reporting.charts import stacked
from gridmart.reporting.maps import flow_text, loading_bands
from gridmart.reporting.planes import closed, plane, plane_figure
from gridmart.reporting.study import local_times, time_axis
from gridmart.reporting.style import BLUE, GREEN, GREY, ORANGE, PURPLE, VERMILION, label, plain_figure
from gridmart.reporting.technologies import colours
from gridmart.solvers.algebra.arrays import Bools, Floats
from gridmart.solvers.analysis.domain_shape import two_border_projection
from gridmart.warehouse.scenario.extract import places

Figure = dict[str, Any]
NOTABLE_LOADING = 0.7  # from which a line's tip wins over a node's
_BELOW = {"orientation": "h", "x": 0, "y": 0, "yref": "container", "yanchor": "bottom", "maxheight": 120}


def _tip(row: dict[str, Any]) -> str:
    words = [flow_text(row.get("line") or row["link"], row["flow_mw"] or 0, row["rating_mw"] or 0)]
    if row.get("difference") is not None:
        words.append(f"{row['difference']:+z,.0f} MW against the other scenario")
    if row.get("worst_outage"):
        words.append(f"{abs(row['flow_after_mw']):,.0f} MW without {label(row['worst_outage'])}")
    if row["shadow_price"]:
        words.append(f"shadow price {row['shadow_price']:,.2f} per MW")
    return "<br>    ".join(words)


def _changed_bands(canvas: Canvas, lines: pl.DataFrame) -> tuple[list[Trace], Bools]:
    """By how much more or less each line carries, against the largest change."""
    change = lines.with_columns(change=pl.col("flow_mw").abs() - pl.col("other_flow_mw").abs())
    change_mw = np.nan_to_num(canvas.by_branch(change, "change"))
    largest_mw = max(np.abs(change_mw).max(initial=0), 1.0)
    traces = [
        trace
        for sign, word, colour in ((1, "more", VERMILION), (-1, "less", BLUE))
        for low, high, width in ((0.1, 0.4, 1.3), (0.4, np.inf, 3.5))
        for trace in canvas.band(
            (sign * change_mw > low * largest_mw) & (sign * change_mw <= high * largest_mw),
            f"over {low * largest_mw:,.0f} MW {word}",
            colour,
            width,
        )
    ]
    return traces, np.abs(change_mw) > 0.1 * largest_mw


def map_figure(view: View, nodes: pl.DataFrame, lines: pl.DataFrame, links: pl.DataFrame) -> Figure:
    """A tip's `customdata` is a position among the branches, and a node's is below zero: -1 for the first."""
    canvas, unit = view.scenario.canvas, f"{view.scenario.money} per MWh"
    loading = np.nan_to_num(canvas.by_branch(lines, "loading"))
    if view.against:
        price, (bands, is_notable) = canvas.by_node(nodes, "difference"), _changed_bands(canvas, lines)
        scale = colour_scale(price, f"Price less that of {label(view.against.name)} ({unit})", centred=True)
    else:
        price, bands, is_notable = (
            canvas.by_node(nodes, "price"),
            loading_bands(canvas, loading),
            loading >= NOTABLE_LOADING,
        )
        scale = colour_scale(price, f"Price ({unit})")
    priced = canvas.by_branch(lines, "shadow_price") > 0
    first_link = np.count_nonzero(~canvas.is_link)
    order = np.append(
        places(lines["line"], canvas.branches["name"][:first_link]),
        places(links["link"], [*[""] * first_link, *canvas.branches["name"][first_link:]]),
    )
    texts = np.array([_tip(row) for rows in (lines, links) for row in rows.iter_rows(named=True)], dtype=object)
    in_front = (order >= 0) & (is_notable | priced | canvas.is_link)[order]
    behind = (order >= 0) & ~in_front
    star = {"symbol": "star", "size": 11, "color": "#111111", "line": {"color": "white", "width": 1}}
    traces = [
        canvas.grid(),
        canvas.lines(canvas.is_link, name="HVDC", line={"color": PURPLE, "width": 1.5, "dash": "dot"}),
        canvas.tips(order[behind], texts[behind].tolist()),
        canvas.dots(price, scale, unit) | {"customdata": list(range(-1, -1 - len(price), -1))},
        *bands,
        canvas.middles(priced) | {"mode": "markers", "name": "has a shadow price", "marker": star, "hoverinfo": "skip"},
        _selection(view, canvas),
        canvas.tips(order[in_front], texts[in_front].tolist()),
    ]
    # The user's zoom stays from hour to hour.
    own = {"height": None, "margin": {"l": 0, "r": 0, "t": 0, "b": 0}, "dragmode": "pan", "meta": None}
    figure = canvas.framed(traces, "", legend=_BELOW, uirevision=view.scenario.study, **own)
    del figure["layout"]["height"]
    return figure | {"data": [trace | {axis: _packed(trace[axis]) for axis in "xy"} for trace in figure["data"]]}


def _packed(values: Floats) -> dict[str, str]:
    """As plotly's typed array, which is a quarter of the size of its digits, and quicker to write and read."""
    return {"dtype": "f4", "bdata": b64encode(values.astype("<f4").tobytes()).decode()}


def _selection(view: View, canvas: Canvas) -> Trace:
    ring = {"symbol": "circle-open", "size": 24, "color": GREEN, "line": {"width": 3}}
    style = {"mode": "markers", "marker": ring, "hoverinfo": "skip", "showlegend": False}
    if view.zone is None:
        return (
            canvas.middles(
                (canvas.branches["name"] == view.name).to_numpy() & (canvas.is_link == (view.kind == "link"))
            )
            | style
        )
    is_chosen = (canvas.nodes["node"] == view.name).to_numpy() & (view.kind == "node")
    return {"type": "scatter", "x": canvas.layout.x[is_chosen], "y": canvas.layout.y[is_chosen]} | style


def _over_time(view: View, traces: list[Trace], unit: str, height: int) -> Figure:
    """With a line at the chosen hour."""
    gaps = view.around["time"].diff().drop_nulls()
    x = time_axis(view.scenario.time_zone, has_gaps=gaps.n_unique() > 1)
    now = view.local_time[:16]
    mark = {
        "type": "line",
        "x0": now,
        "x1": now,
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "line": {"color": GREEN, "width": 1.5},
    }
    layout = {"height": height, "margin": {"l": 50, "r": 10, "t": 8, "b": 40}, "showlegend": True, "dragmode": False}
    return plain_figure(traces, "", x, {"title": unit}, shapes=[mark], legend=_BELOW, barmode="relative", **layout)


def _series(view: View, rows: pl.DataFrame, styles: dict[str, tuple[str, str, str]]) -> list[Trace]:
    """`styles` has each column's name, colour and dash. A point's `customdata` is its time in UTC."""
    shared = {
        "type": "scatter",
        "mode": "lines" if len(rows) > 1 else "markers",
        "x": rows.select(local_times(view.scenario.time_zone)).to_series().to_list(),
        "customdata": rows["time"].dt.strftime("%Y-%m-%dT%H:%MZ").to_list(),
    }
    return [
        shared
        | {"name": label(name), "y": rows[column].to_list(), "line": {"color": colour, "dash": dash, "width": 1.5}}
        for column, (name, colour, dash) in styles.items()
        if column in rows.columns and rows[column].is_finite().any()
    ]


def price_figure(view: View, rows: pl.DataFrame) -> Figure:
    styles = {
        "observed": ("Observed", "#222222", "solid"),
        "price": (view.scenario.name, BLUE, "solid"),
        "other_price": (view.against.name if view.against else "", ORANGE, "solid"),
    }
    return _over_time(view, _series(view, rows, styles), f"{view.scenario.money} per MWh", 260)


def flow_figure(view: View, rows: pl.DataFrame) -> Figure:
    rows = rows.with_columns(limit_mw=pl.col("rating_mw") * pl.when(pl.col("flow_mw").mean() < 0).then(-1).otherwise(1))
    styles = {
        "flow_mw": (view.scenario.name, BLUE, "solid"),
        "other_flow_mw": (view.against.name if view.against else "", ORANGE, "solid"),
        "limit_mw": ("Rating", GREY, "dash"),
    }
    return _over_time(view, _series(view, rows, styles), "MW", 300)


def dispatch_figure(view: View, rows: pl.DataFrame) -> Figure:
    wide = rows.pivot("technology", index="time", values="generation_mw").sort("time").fill_null(0)
    times = wide.select(local_times(view.scenario.time_zone)).to_series().to_list()
    traces = []
    for technology, colour in colours(rows["technology"]).items():
        sides = {False: wide[technology].clip(0).round(1), True: wide[technology].clip(upper_bound=0).round(1)}
        drawn = [
            stacked(technology, colour, times, mw.to_list(), is_below)
            for is_below, mw in sides.items()
            if (mw != 0).any()
        ]
        traces += [trace | {"showlegend": place == 0} for place, trace in enumerate(drawn)]
    return _over_time(view, traces, "MW", 380)


def domain_figure(domain: StoredDomain, x: Border, y: Border) -> tuple[Figure, str]:
    """With a remark. The outer outline is what the two borders can reach with any other trade."""
    hub, projection = domain.shape.hub, two_border_projection(domain.shape, x, y, 0.02)
    view = plane(domain, x, y, projection)
    names = (f"{hub[source]} to {hub[sink]}" for source, sink in (x, y))
    figure = plane_figure(view, *names, legend=_BELOW, dragmode=False, margin={"l": 60, "r": 10, "t": 8, "b": 40})
    figure["layout"]["title"] = None
    if projection:
        outline = dict(zip("xy", closed(projection).round().tolist(), strict=True))
        style = {"mode": "lines", "line": {"color": BLUE, "dash": "dash", "width": 1}, "hoverinfo": "skip"}
        figure["data"].append({"type": "scatter", "name": "With any other trade"} | outline | style)
    return figure, view["remark"]

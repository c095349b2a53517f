"""The grid, with prices, loading and redispatch."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import plotly.graph_objects as go
import polars as pl
from scipy import sparse
from scipy.sparse import csgraph

from gridmart.reporting.style import BLUE, MONEY, ORANGE, PURPLE, VERMILION, figure, label
from gridmart.solvers.algebra.arrays import Floats, Ints
from gridmart.warehouse.scenario.extract import places
from gridmart.warehouse.store.connection import Connection

PIVOTS = 50
# Up to each peak loading: the name, colour and width of a line.
LOADINGS = (
    (0.7, "below 70%", "#cccccc", 1),
    (0.999, "70 to 100%", "#888888", 1.3),
    (1.001, "at its rating", ORANGE, 2.2),
    (np.inf, "overloaded", VERMILION, 3),
)


@dataclass(frozen=True)
class Layout:
    x: Floats
    y: Floats
    is_geographic: bool


def lay_out(lon: Floats, lat: Floats, start: Ints, end: Ints) -> Layout:
    """By coordinates. Without them, nodes lie about as far apart as they are in hops (pivot MDS)."""
    count, known = len(lon), ~np.isnan(lon + lat)
    graph = sparse.csr_array(
        (np.ones(len(start)), (start.astype(np.int32), end.astype(np.int32))), shape=(count, count)
    )
    if known.mean() > 0.8:
        _, _, nearest = csgraph.dijkstra(
            graph, False, np.flatnonzero(known), unweighted=True, return_predecessors=True, min_only=True
        )
        source = np.where(nearest >= 0, nearest, known.argmax())
        return Layout(lon[source], lat[source], True)
    hops = csgraph.shortest_path(
        graph, directed=False, unweighted=True, indices=np.unique(np.linspace(0, count - 1, PIVOTS).astype(int))
    )
    squares = np.where(np.isinf(hops), hops[np.isfinite(hops)].max() + 1, hops) ** 2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    _, sizes, axes = np.linalg.svd(centred, full_matrices=False)
    x, y = np.vstack([axes * np.sqrt(sizes)[:, None], np.zeros(count)])[:2]
    # Nodes with the same neighbours would hide each other.
    jitter = np.random.default_rng(0).normal(0, 0.01 * (np.ptp(x) + 1e-9), (2, count))
    return Layout(x + jitter[0], y + jitter[1], False)


def map_figures(con: Connection, key: list[str]) -> dict[str, go.Figure]:
    own = "study = $1 and scenario = $2"
    nodes = con.execute(
        f"""select node, zone, lon, lat, price, coalesce(up_mwh, 0) as up_mwh,
        coalesce(down_mwh + added_curtailment_mwh, 0) as down_mwh
        from (from mart.nodes where {own})
        left join (select node, weighted_avg(price, weight_hours) as price from mart.prices where {own}
            and stage = 'market' group by node) using (node)
        left join (select * exclude (zone) from mart.redispatch_by_node where {own}) using (node) order by node""",
        key,
    ).pl()
    branches = con.execute(
        f"""select line as name, from_node, to_node, coalesce(peak, 0) as peak from (from mart.lines where {own})
        left join (select line, max(loading) as peak from mart.line_flows where {own} and stage = 'market'
            group by line) using (line)
        union all select link, from_node, to_node, null from mart.links where {own} order by peak""",
        key,
    ).pl()
    start, end = (places(branches[side], nodes["node"]) for side in ("from_node", "to_node"))
    layout = lay_out(nodes["lon"].to_numpy(), nodes["lat"].to_numpy(), start, end)
    names = np.array([f"{label(node)} ({label(zone)})" for node, zone in nodes.select("node", "zone").iter_rows()])
    figures = {
        "map": _framed(
            [*_loading_traces(layout, start, end, branches), _price_trace(layout, names, nodes)],
            "Mean price and peak loading in the market",
            layout,
        )
    }
    net_mwh = (nodes["up_mwh"] - nodes["down_mwh"]).to_numpy()
    if np.abs(net_mwh).max() > 1e-2:
        grid = _segments(layout, start, end) | {"line": {"color": "#d5d5d5", "width": 1}, "showlegend": False}
        figures["redispatch_map"] = _framed(
            [grid, *_redispatch_traces(layout, names, net_mwh)], "Net redispatch by node", layout
        )
    return figures


def _at(x: Floats, y: Floats) -> dict[str, Any]:
    return {"type": "scatter", "x": x.astype(np.float32), "y": y.astype(np.float32)}


def _segments(layout: Layout, start: Ints, end: Ints) -> dict[str, Any]:
    x, y = (
        np.column_stack([along[start], along[end], np.full(len(start), np.nan)]).ravel()
        for along in (layout.x, layout.y)
    )
    return _at(x, y) | {"mode": "lines", "hoverinfo": "skip"}


def _loading_traces(layout: Layout, start: Ints, end: Ints, branches: pl.DataFrame) -> list[dict[str, Any]]:
    peak, traces = branches["peak"].to_numpy(), []
    band = np.searchsorted([limit for limit, *_ in LOADINGS], peak)
    styles = [(name, {"color": colour, "width": width}) for _, name, colour, width in LOADINGS] + [
        ("HVDC", {"color": PURPLE, "width": 1.5, "dash": "dot"})
    ]
    for index, (name, line) in enumerate(styles):
        if (band == index).any():
            # In a dense grid, the nodes would hide the lines that matter.
            shown = {
                "name": name,
                "line": line,
                "zorder": int(len(layout.x) > 300 and line["color"] in (ORANGE, VERMILION)),
            }
            traces.append(_segments(layout, start[band == index], end[band == index]) | shown)
    busy = np.flatnonzero(peak > LOADINGS[0][0])
    middles = _at(*((along[start[busy]] + along[end[busy]]) / 2 for along in (layout.x, layout.y)))
    text = [
        f"{label(name)}: up to {share:.0%} of its rating"
        for name, share in zip(branches["name"].gather(busy), peak[busy], strict=True)
    ]
    return [
        *traces,
        middles | {"mode": "markers", "marker": {"opacity": 0}, "text": text, "hoverinfo": "text", "showlegend": False},
    ]


def _price_trace(layout: Layout, names: np.ndarray, nodes: pl.DataFrame) -> dict[str, Any]:
    price = nodes["price"].to_numpy().round(2)
    low, high = np.quantile(price, [0.02, 0.98])  # a few extreme nodes must not flatten the rest
    marker = {
        "color": price.astype(np.float32),
        "colorscale": "Viridis",
        "cmin": min(low, high - 1),
        "cmax": max(high, low + 1),
        "size": float(np.clip(110 / np.sqrt(len(price)), 4, 16)),
        "line": {"color": "white", "width": 0.5},
        "colorbar": {"title": {"text": f"Price ({MONEY} per MWh)", "side": "right"}, "thickness": 12},
    }
    hover = "%{text}: %{marker.color:,.2f} per MWh<extra></extra>"
    return _at(layout.x, layout.y) | {
        "mode": "markers",
        "marker": marker,
        "text": names.tolist(),
        "hovertemplate": hover,
        "showlegend": False,
    }


def _redispatch_traces(layout: Layout, names: np.ndarray, net_mwh: Floats) -> list[dict[str, Any]]:
    traces, largest = [], np.abs(net_mwh).max()
    for sign, name, symbol, colour in (
        (1, "up", "triangle-up", VERMILION),
        (-1, "down or curtailed", "triangle-down", BLUE),
    ):
        at = np.flatnonzero(sign * net_mwh > 1e-3 * largest)
        marker = {
            "symbol": symbol,
            "color": colour,
            "opacity": 0.8,
            "size": (5 + 27 * np.sqrt(np.abs(net_mwh[at]) / largest)).round(1),
        }
        text = [f"{node}: {mwh:+,.0f} MWh" for node, mwh in zip(names[at], net_mwh[at], strict=True)]
        named = f"{name}, largest {np.abs(net_mwh[at]).max(initial=0):,.0f} MWh"
        traces.append(
            _at(layout.x[at], layout.y[at])
            | {"mode": "markers", "name": named, "marker": marker, "text": text, "hoverinfo": "text"}
        )
    return traces


def _framed(traces: list[dict[str, Any]], title: str, layout: Layout) -> go.Figure:
    plain: dict[str, Any] = {"showgrid": False, "zeroline": False}
    x, y = plain | {"title": "Longitude (degrees)"}, plain | {"title": "Latitude (degrees)", "scaleanchor": "x"}
    if layout.is_geographic:
        # A few far nodes, such as whole neighbouring countries, lie outside until the reader zooms out.
        for axis, along in ((x, layout.x), (y, layout.y)):
            low, high = np.quantile(along, [0.05, 0.95])
            if np.ptp(along) > 2 * (high - low) > 0 and len(along) > 50:
                axis["range"] = [low - 0.3 * (high - low), high + 0.3 * (high - low)]
        y["scaleratio"] = 1 / max(np.cos(np.radians(layout.y.mean())), 0.2)
    else:
        x, y, title = x | {"visible": False}, y | {"visible": False}, f"{title} (schematic)"
    return figure(
        traces,
        title,
        x,
        y,
        height=560,
        legend={"orientation": "h", "y": 1, "yanchor": "bottom", "x": 0},
        margin={"l": 50, "r": 10, "t": 85, "b": 45},
    )

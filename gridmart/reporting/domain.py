"""The flow-based domain, hour by hour, with its limiting CNECs and the cleared point."""

from datetime import datetime
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import plotly.graph_objects as go

from gridmart.flows.analyses.domains import Border, StoredDomain, plane_borders, read_domains
from gridmart.flows.analyses.subject import Subject
from gridmart.reporting.style import BLUE, VERMILION, figure, label, line_style, menu
from gridmart.solvers.algebra.arrays import Ids
from gridmart.solvers.analysis.domain_shape import (
    LINK,
    OPEN,
    Slice,
    exchange_direction,
    two_border_projection,
    two_border_slice,
)
from gridmart.warehouse.store.connection import Connection

PTDF_BUDGET = 20_000_000  # cells read for one scenario
CHOSEN_BORDERS = 3  # the busiest; any two of them are a view
PROJECTED_HOURS = 12  # a projection takes some dozen LPs


def _congested_first(con: Connection, subject: Subject) -> list[tuple[datetime, int]]:
    """The steps by their congestion rent, each with the cells of its PTDFs."""
    return con.execute(
        """select time, count(cnec) * any_value(hubs)
        from (from intermediate.shown_steps where latest_run_id = $1)
        join (select run_id, step, count(*) as hubs from result.hubs group by all) using (run_id, step)
        left join result.cnecs using (run_id, step)
        group by time order by sum(shadow_price * abs(ram_mw)) desc nulls last, time""",
        [subject.run_id],
    ).fetchall()


def domain_figure(con: Connection, subject: Subject, most_hours: int) -> go.Figure | None:
    """Of a long run, the hours with the highest congestion rent."""
    hours = _congested_first(con, subject)
    if not hours:
        return None
    chosen = hours[: max(1, min(most_hours, PTDF_BUDGET // max(cells + 1 for _, cells in hours)))]
    domains = read_domains(con, subject, [time for time, _ in chosen])
    if domains[0].shape.is_zone.sum() < 2:
        return None
    if domains[0].shape.is_zone.sum() == 2:
        return _two_zones(domains, f"; the {len(chosen)} most congested steps" if len(chosen) < len(hours) else "")
    able = [
        pair
        for pair in _busiest_borders(con, subject, domains)
        if not np.isnan(exchange_direction(domains[0].shape, *pair)).any()
    ]
    pairs = list(combinations(able[:CHOSEN_BORDERS], 2))
    if not pairs:
        return None
    views = [_view(domains, [time for time, _ in chosen], borders, len(hours)) for borders in pairs]
    buttons = [{"label": name, "method": "update", "args": [data, layout]} for name, data, layout in views]
    return _outlines(*views[0][1:]).update_layout(updatemenus=menu(buttons))


def _view(
    domains: list[StoredDomain], ranked: list[datetime], borders: tuple[Border, Border], steps: int
) -> tuple[str, dict[str, list[Any]], dict[str, Any]]:
    """One pair of borders: its name, the data of its most congested step, and its layout with a slider of steps."""
    by_time, reach_mw = {domain.time: domain for domain in domains}, _reach_mw(domains)
    polygons = {time: two_border_slice(domain.shape, *borders, reach_mw) for time, domain in by_time.items()}
    held = "with all other trade as cleared"
    if any(polygon.is_flat for polygon in polygons.values()):
        projections = {
            time: two_border_projection(by_time[time].shape, *borders, 0.005)
            for time in sorted(ranked[:PROJECTED_HOURS])
        }
        if all(projections.values()):
            polygons, held = {time: each for time, each in projections.items() if each}, "with any other trade"
    frames = {time: _frame(by_time[time], polygon) for time, polygon in polygons.items()}
    slider = {
        "active": list(frames).index(ranked[0]),
        "steps": [
            {"label": f"{time:%Y-%m-%d %H:%M}", "method": "restyle", "args": [each]} for time, each in frames.items()
        ],
        "currentvalue": {"prefix": "Time (UTC): ", "font": {"color": "#222222", "size": 12}},
        "font": {"color": "rgba(0,0,0,0)", "size": 1},  # the ticks' labels would run into each other
        "pad": {"t": 55},
        "minorticklen": 0,
    }
    selection = f"; the {len(polygons)} most congested steps" if len(polygons) < steps else ""
    hub = domains[0].shape.hub
    layout = {"title.text": f"Flow-based domain<br><sup>{held}{selection}</sup>", "sliders": [slider]}
    name = ", ".join(f"{label(hub[a])} to {label(hub[b])}" for a, b in borders)
    return name, frames[ranked[0]], layout | _axes(list(polygons.values()), hub, borders, reach_mw)


def _reach_mw(domains: list[StoredDomain]) -> float:
    return float(10 * max(np.abs(domain.shape.position_mw).max() for domain in domains) + 1000)


def _axes(polygons: list[Slice], hub: Ids, borders: tuple[Border, Border], reach_mw: float) -> dict[str, Any]:
    """One frame for all steps, with every cleared point. It follows no open side, and never closes in on a point."""
    axes: dict[str, Any] = {}
    for place, (axis, (source, sink)) in enumerate(zip("xy", borders, strict=True)):
        cleared = np.array([polygon.cleared_mw[place] for polygon in polygons])
        corners = np.concatenate([(polygon.x_mw, polygon.y_mw)[place] for polygon in polygons])
        shown = np.concatenate([cleared, corners.clip(cleared.min() - reach_mw / 4, cleared.max() + reach_mw / 4)])
        margin = max(0.05 * np.ptp(shown), reach_mw / 200)
        axes[f"{axis}axis.range"] = [float(shown.min() - margin), float(shown.max() + margin)]
        axes[f"{axis}axis.title.text"] = f"Exchange from {label(hub[source])} to {label(hub[sink])} (MW)"
    return axes


def overlay_figure(con: Connection, subjects: list[Subject]) -> go.Figure | None:
    """Several scenarios' domains in the first one's most congested step (Weinhold 2022, figs 4.8, 5.2 and 6.4)."""
    times = [time for time, _ in _congested_first(con, subjects[0])[:1]]
    found = [(subject, domain) for subject in subjects for domain in read_domains(con, subject, times)] if times else []
    found = [(subject, domain) for subject, domain in found if np.array_equal(domain.shape.hub, found[0][1].shape.hub)]
    domains = [domain for _, domain in found]
    if (
        len(found) < 2
        or (borders := plane_borders(domains[0].shape, _busiest_borders(con, subjects[0], domains))) is None
    ):
        return None
    projections = [two_border_projection(domain.shape, *borders, 0.005) for domain in domains]
    held = "with any other trade" if all(projections) else "with all other trade as cleared"
    slices = [two_border_slice(domain.shape, *borders, _reach_mw(domains)) for domain in domains]
    polygons, traces = list(filter(None, projections)) if all(projections) else slices, []
    for place, ((subject, _), polygon) in enumerate(zip(found, polygons, strict=True)):
        shared = {"type": "scatter", "name": label(subject.scenario), "legendgroup": str(place)}
        x, y = (np.append(along, along[:1]).round().tolist() for along in (polygon.x_mw, polygon.y_mw))
        traces.append(shared | {"x": x, "y": y, "mode": "lines", "line": line_style(place)})
        marker = {"color": line_style(place)["color"], "size": 11, "symbol": "diamond"}
        x, y = polygon.cleared_mw.round()[:, None].tolist()
        traces.append(shared | {"x": x, "y": y, "mode": "markers", "marker": marker, "showlegend": False})
    title = f"Flow-based domains and market results<br><sup>{times[0]:%Y-%m-%d %H:%M} UTC, {held}</sup>"
    return figure(traces, title, {}, {}, height=560).update_layout(
        _axes(polygons, domains[0].shape.hub, borders, _reach_mw(domains))
    )


def _cnec(domain: StoredDomain, row: int) -> str:
    if row < 0:
        return "a link's rating" if row == LINK else "no limit"
    line, outage, direction, *_ = domain.rows.row(row)
    return label(f"{line} {direction}" + (f", without {outage}" if outage else ""))


def _busiest_borders(con: Connection, subject: Subject, domains: list[StoredDomain]) -> list[Border]:
    zones = np.flatnonzero(domains[0].shape.is_zone).tolist()
    hub = domains[0].shape.hub
    flows = (
        "select zone_a, zone_b, sum(abs(physical_mw)) from mart.exchanges where study = ? and scenario = ?"
        " and stage = 'market' group by all"
    )
    traded = {frozenset((a, b)): mw for a, b, mw in con.execute(flows, [subject.study, subject.scenario]).fetchall()}
    return sorted(combinations(zones, 2), key=lambda pair: -traded.get(frozenset(hub[list(pair)]), 0))


def _frame(domain: StoredDomain, polygon: Slice) -> dict[str, list[Any]]:
    """The data of the four traces: outline, edge labels, binding edges and the cleared point."""
    x, y = (np.append(along, along[:1]).round().tolist() for along in (polygon.x_mw, polygon.y_mw))
    prices = domain.rows["shadow_price"].to_list()
    binding = [edge for edge, row in enumerate(polygon.row) if row >= 0 and prices[row] > 0]
    limiting = sorted((row for row, price in enumerate(prices) if price > 0), key=lambda row: -prices[row])[:6]
    heading = "Cleared here, limited by:" if limiting else "Cleared here"
    cleared = "<br>".join([heading, *(f"{_cnec(domain, row)}: {prices[row]:,.2f} per MW" for row in limiting)])

    def traces(along: list[float], point: float) -> list[Any]:
        middles = [(first + second) / 2 for first, second in pairwise(along)]
        return [
            along,
            middles,
            [value for edge in binding for value in (along[edge], along[edge + 1], None)],
            [round(point)],
        ]

    text = [[], [_cnec(domain, row) for row in polygon.row], [], [cleared]]
    return {"x": traces(x, polygon.cleared_mw[0]), "y": traces(y, polygon.cleared_mw[1]), "text": text}


def _outlines(frame: dict[str, list[Any]], layout: dict[str, Any]) -> go.Figure:
    styles: list[dict[str, Any]] = [
        {
            "name": "Domain",
            "mode": "lines",
            "fill": "toself",
            "fillcolor": "rgba(86,180,233,0.2)",
            "line": {"color": BLUE},
            "hoverinfo": "skip",
        },
        {"name": "CNEC", "mode": "markers", "marker": {"color": BLUE, "size": 6}, "hoverinfo": "text"},
        {"name": "Limiting CNEC", "mode": "lines", "line": {"color": VERMILION, "width": 4}, "hoverinfo": "skip"},
        {
            "name": "Market result",
            "mode": "markers",
            "marker": {"color": "black", "size": 11, "symbol": "diamond"},
            "hoverinfo": "text",
        },
    ]
    traces = [
        {"type": "scatter", **style, **{name: values[index] for name, values in frame.items()}}
        for index, style in enumerate(styles)
    ]
    legend, margin = {"x": 0, "y": 1, "bgcolor": "rgba(255,255,255,0.7)"}, {"l": 60, "r": 30, "t": 85, "b": 40}
    return figure(traces, "", {}, {}, height=620, showlegend=True, legend=legend, margin=margin).update_layout(layout)


def _two_zones(domains: list[StoredDomain], selection: str) -> go.Figure:
    """Two zones have one exchange, so their domain is a range."""
    ends: dict[int, list[tuple[float | None, str]]] = {1: [], -1: []}
    for domain in domains:
        shape = domain.shape
        matrix, upper_mw = shape.limits()
        effect, room = matrix @ exchange_direction(shape, 0, 1), upper_mw - matrix @ shape.position_mw
        for sign, found in ends.items():
            rows = np.flatnonzero((sign * effect > 1e-9) & np.isfinite(room))
            if not len(rows):
                found.append((None, _cnec(domain, OPEN)))
                continue
            row = int(rows[np.argmin(room[rows] / np.abs(effect[rows]))])
            limit_mw = round(shape.position_mw[0] + room[row] / effect[row], 1)
            found.append((limit_mw, _cnec(domain, row if row < len(shape.ram_mw) else LINK)))
    shared = {"type": "scatter", "x": [f"{domain.time:%Y-%m-%d %H:%M}" for domain in domains], "mode": "lines+markers"}
    traces = [
        shared
        | {
            "name": name,
            "y": [mw for mw, _ in ends[sign]],
            "text": [text for _, text in ends[sign]],
            "line": {"color": BLUE, "dash": dash},
            "marker": {"size": 5},
        }
        for sign, name, dash in ((1, "Upper limit", "solid"), (-1, "Lower limit", "dash"))
    ]
    cleared = [round(domain.shape.position_mw[0], 1) for domain in domains]
    traces.append(
        shared
        | {"name": "Market result", "y": cleared, "mode": "markers", "marker": {"color": "black", "symbol": "diamond"}}
    )
    return figure(
        traces,
        f"Flow-based domain{selection}",
        {"title": "Time (UTC)"},
        {"title": f"Net position of {label(domains[0].shape.hub[0])} (MW)"},
    )

"""The flow-based domain, hour by hour, with its limiting CNECs and the cleared point."""

from itertools import combinations, pairwise
from typing import Any

import numpy as np
import plotly.graph_objects as go

from gridmart.flows.analyses import Subject
from gridmart.flows.domains import Border, StoredDomain, plane_borders, read_domains
from gridmart.reporting.style import BLUE, VERMILION, figure, label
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
PROJECTED_HOURS = 24  # a projection takes some dozen LPs


def domain_figure(con: Connection, subject: Subject, most_hours: int) -> go.Figure | None:
    """Of a long run, the hours with the highest congestion rent."""
    hours = con.execute(
        """select time, count(cnec) * any_value(hubs)
        from (from intermediate.shown_steps where latest_run_id = $1)
        join (select run_id, step, count(*) as hubs from result.hubs group by all) using (run_id, step)
        left join result.cnecs using (run_id, step)
        group by time order by sum(shadow_price * abs(ram_mw)) desc nulls last, time""",
        [subject.run_id],
    ).fetchall()
    if not hours:
        return None
    chosen = hours[: max(1, min(most_hours, PTDF_BUDGET // max(cells + 1 for _, cells in hours)))]
    domains = read_domains(con, subject, [time for time, _ in chosen])
    if domains[0].shape.is_zone.sum() < 2:
        return None
    if domains[0].shape.is_zone.sum() == 2:
        return _two_zones(domains, f"; the {len(chosen)} most congested steps" if len(chosen) < len(hours) else "")
    borders = plane_borders(domains[0].shape, _busiest_borders(con, subject, domains))
    if borders is None:
        return None
    reach_mw = 10 * max(np.abs(domain.shape.position_mw).max() for domain in domains) + 1000
    by_time = {domain.time: domain for domain in domains}
    polygons = {time: two_border_slice(domain.shape, *borders, reach_mw) for time, domain in by_time.items()}
    held = "with all other trade as cleared"
    if any(polygon.is_flat for polygon in polygons.values()):
        times = sorted(time for time, _ in chosen[:PROJECTED_HOURS])
        projections = {time: two_border_projection(by_time[time].shape, *borders, 0.005) for time in times}
        if all(projections.values()):
            polygons, held = {time: each for time, each in projections.items() if each}, "with any other trade"
    selection = f"; the {len(polygons)} most congested steps" if len(polygons) < len(hours) else ""
    drawn = [(by_time[time], polygon) for time, polygon in polygons.items()]
    return _outlines(drawn, borders, list(polygons).index(chosen[0][0]), f"Flow-based domain, {held}{selection}")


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


def _outlines(
    drawn: list[tuple[StoredDomain, Slice]], borders: tuple[Border, Border], first: int, title: str
) -> go.Figure:
    domains, frames = [domain for domain, _ in drawn], [_frame(domain, polygon) for domain, polygon in drawn]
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
        {"type": "scatter", **style, **{name: values[index] for name, values in frames[first].items()}}
        for index, style in enumerate(styles)
    ]
    steps = [
        {"label": f"{domain.time:%Y-%m-%d %H:%M}", "method": "restyle", "args": [frame]}
        for domain, frame in zip(domains, frames, strict=True)
    ]
    slider = {
        "active": first,
        "steps": steps,
        "currentvalue": {"prefix": "Time (UTC): ", "font": {"color": "#222222", "size": 12}},
        "font": {"color": "rgba(0,0,0,0)", "size": 1},  # the ticks' labels would run into each other
        "pad": {"t": 55},
        "minorticklen": 0,
    }
    hub = domains[0].shape.hub
    x, y = ({"title": f"Exchange from {label(hub[a])} to {label(hub[b])} (MW)"} for a, b in borders)
    return figure(
        traces,
        title,
        x,
        y,
        sliders=[slider],
        height=560,
        legend={"orientation": "h", "y": 1, "yanchor": "bottom", "x": 0},
        margin={"l": 60, "r": 30, "t": 85, "b": 40},
    )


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

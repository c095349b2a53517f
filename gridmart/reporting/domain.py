"""The flow-based domain, hour by hour, with its limiting CNECs and the cleared point."""

from datetime import datetime
from itertools import combinations
from typing import Any

import numpy as np
import plotly.graph_objects as go

from gridmart.flows.analyses.domains import Border, StoredDomain, read_domains
from gridmart.flows.analyses.subject import Subject
from gridmart.reporting.planes import cnec_name, plane, plane_figure, reach_mw
from gridmart.reporting.study import Study
from gridmart.reporting.style import BLUE, figure, label, line_style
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
MOST_BORDERS = 30  # the busiest; any two of them can be chosen
LEAST_HOURS, MOST_HOURS = 4, 72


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


def domain_figure(study: Study, subject: Subject, most_views: int) -> go.Figure | None:
    """Its `meta` has each pair of borders in the steps with the highest congestion rent, for the report's page."""
    con, hours = study.con, _congested_first(study.con, subject)
    if not hours:
        return None
    (first,) = read_domains(con, subject, [hours[0][0]])
    if first.shape.is_zone.sum() < 2:
        return None
    borders = tradable_borders(con, subject, first)[:MOST_BORDERS]
    pairs = list(combinations(range(len(borders)), 2))
    count = min(MOST_HOURS, max(LEAST_HOURS, most_views // max(len(pairs), 1)))
    chosen = [time for time, _ in hours[: max(1, min(count, PTDF_BUDGET // max(cells + 1 for _, cells in hours)))]]
    domains = [each for each in read_domains(con, subject, chosen) if np.array_equal(each.shape.hub, first.shape.hub)]
    if first.shape.is_zone.sum() == 2:
        return _two_zones(study, domains, f"; the {len(chosen)} most congested steps" * (len(chosen) < len(hours)))
    if not pairs:
        return None
    hub, times = first.shape.hub, [study.local(domain.time) for domain in domains]
    views = {f"{x} {y}": [plane(domain, borders[x], borders[y]) for domain in domains] for x, y in pairs}
    names = [f"{hub[a]} to {hub[b]}" for a, b in borders]
    # The chart opens on the most congested step in which the first two borders have some room to show.
    order = [
        (two_border_slice(each.shape, borders[0], borders[1]).is_flat, chosen.index(each.time)) for each in domains
    ]
    opening = order.index(min(order))
    steps = [
        {"label": time, "method": "update", "args": [{name: view[name] for name in ("x", "y", "text")}, _framing(view)]}
        for time, view in zip(times, views["0 1"], strict=True)
    ]
    # The ticks' labels would run into each other.
    slider = {"active": opening, "steps": steps, "font": {"color": "rgba(0,0,0,0)"}, "pad": {"t": 55}}
    slider["currentvalue"] = {"font": {"color": "#222222"}}
    ends = [[hub[a], hub[b]] for a, b in borders]
    planes = {"borders": names, "ends": ends, "hours": times, "opening": opening, "views": views, "steps": len(hours)}
    return go.Figure(plane_figure(views["0 1"][opening], *names[:2], sliders=[slider], meta={"planes": planes}))


def _framing(view: dict[str, Any]) -> dict[str, Any]:
    title = f"Flow-based domain<br><sup>{view['remark']}</sup>"
    return {"xaxis.range": view["ranges"][0], "yaxis.range": view["ranges"][1], "title.text": title}


def _axes(polygons: list[Slice], hub: Ids, borders: tuple[Border, Border], reach: float) -> dict[str, Any]:
    """One frame for all steps, with every cleared point. It follows no open side, and never closes in on a point."""
    axes: dict[str, Any] = {}
    for place, (axis, (source, sink)) in enumerate(zip("xy", borders, strict=True)):
        cleared = np.array([polygon.cleared_mw[place] for polygon in polygons])
        corners = np.concatenate([(polygon.x_mw, polygon.y_mw)[place] for polygon in polygons])
        shown = np.concatenate([cleared, corners.clip(cleared.min() - reach / 4, cleared.max() + reach / 4)])
        margin = max(0.05 * np.ptp(shown), reach / 200)
        axes[f"{axis}axis.range"] = [float(shown.min() - margin), float(shown.max() + margin)]
        axes[f"{axis}axis.title.text"] = f"Exchange from {label(hub[source])} to {label(hub[sink])} (MW)"
    return axes


def overlay_figure(study: Study, subjects: list[Subject]) -> go.Figure | None:
    """Several scenarios' domains in the first one's most congested step (Weinhold 2022, figs 4.8, 5.2 and 6.4)."""
    con = study.con
    times = [time for time, _ in _congested_first(con, subjects[0])[:1]]
    found = [(subject, domain) for subject in subjects for domain in read_domains(con, subject, times)] if times else []
    found = [(subject, domain) for subject, domain in found if np.array_equal(domain.shape.hub, found[0][1].shape.hub)]
    domains = [domain for _, domain in found]
    if len(found) < 2 or len(able := tradable_borders(con, subjects[0], domains[0])) < 2:
        return None
    borders = able[0], able[1]
    projections = [two_border_projection(domain.shape, *borders, 0.005) for domain in domains]
    held = "with any other trade" if all(projections) else "with all other trade as cleared"
    slices = [two_border_slice(domain.shape, *borders, reach_mw(domains)) for domain in domains]
    polygons, traces = list(filter(None, projections)) if all(projections) else slices, []
    for place, ((subject, _), polygon) in enumerate(zip(found, polygons, strict=True)):
        shared = {"type": "scatter", "name": label(subject.scenario), "legendgroup": str(place)}
        x, y = (np.append(along, along[:1]).round().tolist() for along in (polygon.x_mw, polygon.y_mw))
        traces.append(shared | {"x": x, "y": y, "mode": "lines", "line": line_style(place)})
        marker = {"color": line_style(place)["color"], "size": 11, "symbol": "diamond"}
        x, y = polygon.cleared_mw.round()[:, None].tolist()
        traces.append(shared | {"x": x, "y": y, "mode": "markers", "marker": marker, "showlegend": False})
    title = f"Flow-based domains and market results<br><sup>{study.local(times[0])}, {held}</sup>"
    return figure(traces, title, {}, {}, height=560).update_layout(
        _axes(polygons, domains[0].shape.hub, borders, reach_mw(domains))
    )


def tradable_borders(con: Connection, subject: Subject, domain: StoredDomain) -> list[Border]:
    """Between the region's neighbours, the strongest first. A domain without a grid has all pairs of zones."""
    ratings = """select least(from_zone, to_zone), greatest(from_zone, to_zone), sum(least(capacity_mw, 1e5))
        from (select run_id, from_zone, to_zone, capacity_mw from result.lines
            union all select run_id, from_zone, to_zone, capacity_mw from result.links)
        where run_id = ? group by all"""
    rating_mw = {frozenset((a, b)): mw for a, b, mw in con.execute(ratings, [subject.run_id]).fetchall()}
    shape, pairs = domain.shape, list(combinations(np.flatnonzero(domain.shape.is_zone).tolist(), 2))
    able = [pair for pair in pairs if not np.isnan(exchange_direction(shape, *pair)).any()]
    strength = {pair: rating_mw.get(frozenset(shape.hub[list(pair)]), 0) for pair in able}
    neighbours = [pair for pair in able if strength[pair]]
    return sorted(neighbours if len(neighbours) > 1 else able, key=lambda pair: -strength[pair])


def _two_zones(study: Study, domains: list[StoredDomain], selection: str) -> go.Figure:
    """Two zones have one exchange, so their domain is a range."""
    ends: dict[int, list[tuple[float | None, str]]] = {1: [], -1: []}
    for domain in domains:
        shape = domain.shape
        matrix, upper_mw = shape.limits()
        effect, room = matrix @ exchange_direction(shape, 0, 1), upper_mw - matrix @ shape.position_mw
        for sign, found in ends.items():
            rows = np.flatnonzero((sign * effect > 1e-9) & np.isfinite(room))
            if not len(rows):
                found.append((None, cnec_name(domain, OPEN)))
                continue
            row = int(rows[np.argmin(room[rows] / np.abs(effect[rows]))])
            limit_mw = round(shape.position_mw[0] + room[row] / effect[row], 1)
            found.append((limit_mw, cnec_name(domain, row if row < len(shape.ram_mw) else LINK)))
    shared = {"type": "scatter", "x": [study.local(domain.time)[:16] for domain in domains], "mode": "lines+markers"}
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
        study.time_axis,
        {"title": f"Net position of {label(domains[0].shape.hub[0])} (MW)"},
    )

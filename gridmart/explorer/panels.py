"""What stands beside and below the map. Text goes into Dash's components as text, and never as markup."""

from typing import Any

import numpy as np
import polars as pl
from dash import dcc, html

from gridmart.explorer import drawing
from gridmart.explorer.reading import Reader
from gridmart.explorer.tables import sql_of
from gridmart.explorer.view import View
from gridmart.explorer.worst_outage import worst_outage
from gridmart.flows.analyses.domains import read_domains
from gridmart.flows.analyses.subject import Subject
from gridmart.reporting.domain import tradable_borders
from gridmart.solvers.analysis.domain_shape import exchange_direction

SHOWN_ROWS = 12
NO_BAR = {"displayModeBar": False, "responsive": True}
Component = Any


def _cell(value: object) -> str:
    if isinstance(value, float):
        return (
            ""
            if np.isnan(value)
            else f"{round(value, 0 if abs(value) >= 1000 else 2) + 0.0:,.{0 if abs(value) >= 1000 else 2}f}"
        )
    return "" if value is None else str(value)


def source(name: str, view: View) -> Component:
    """The links that download a table and its SQL, and that SQL."""
    links = [
        html.A(end.upper(), href=f"/table/{name}.{end}{view.address}", id=f"{name}-{end}", download="")
        for end in ("csv", "sql")
    ]
    sql = html.Details([html.Summary("Show SQL"), html.Pre(sql_of(name, view))])
    return html.Div([f"Download {name}:", *links, sql], className="source")


def table(name: str, title: str, rows: pl.DataFrame, view: View, most: int = SHOWN_ROWS) -> Component:
    shown = rows.head(most)
    shown = shown.select(column for column in shown.columns if shown[column].count())
    kinds = ["number" if dtype.is_numeric() else "" for dtype in shown.dtypes]
    header = html.Tr(
        [
            html.Th(column.replace("_mw", " (MW)").replace("_", " "), className=kind)
            for column, kind in zip(shown.columns, kinds, strict=True)
        ]
    )
    body = [
        html.Tr([html.Td(_cell(value), className=kind) for value, kind in zip(row, kinds, strict=True)])
        for row in shown.rows()
    ]
    content = (
        html.Div(html.Table([html.Thead(header), html.Tbody(body)]), className="scroll")
        if body
        else html.P("None at this time.")
    )
    extent = f" (the first {most} of {len(rows):,})" if len(rows) > most else ""
    return html.Div([html.H3(title + extent), content, source(name, view)], id=f"{name}-table")


def _chart(name: str, title: str, figure: drawing.Figure, view: View) -> Component:
    style = {"height": figure["layout"].pop("height")}
    graph = dcc.Graph(id={"series": name}, figure=figure, config=NO_BAR, style=style, responsive=True)
    return html.Div([html.H3(title), graph, source(name, view)], id=f"{name}-chart")


def _facts(facts: dict[str, str]) -> Component:
    return html.Dl([part for name, text in facts.items() for part in (html.Dt(name), html.Dd(text))], id="facts")


def details(reader: Reader, view: View) -> list[Component]:
    with reader.connected():
        return _of_place(reader, view) if view.zone else _of_branch(reader, view)


def _of_place(reader: Reader, view: View) -> list[Component]:
    prices, drivers, dispatch = (reader.frame(sql_of(name, view)) for name in ("prices", "drivers", "dispatch"))
    now = prices.filter(time=view.time).to_dicts()
    names = {"price": "Price", "observed": "Observed", "other_price": f"In {view.against.name}" if view.against else ""}
    unit = f"{view.scenario.currency or ''} per MWh"
    facts = {
        name: f"{now[0][column]:,.2f} {unit}"
        for column, name in names.items()
        if now and now[0].get(column) is not None
    }
    beside = "against the observed one" if prices["observed"].count() else "over time; none was observed"
    return [
        html.H2(view.name if view.kind == "zone" else f"{view.name}, a node in {view.zone}", id="selected"),
        _facts(facts),
        table("drivers", f"What makes the price of {view.zone} in the market", drivers, view, most=8),
        _chart("prices", f"Price {beside}", drawing.price_figure(view, prices), view),
        _chart("dispatch", f"Dispatch in {view.zone}", drawing.dispatch_figure(view, dispatch), view)
        if len(dispatch)
        else html.P(f"{view.zone} has no plants."),
    ]


def _of_branch(reader: Reader, view: View) -> list[Component]:
    rows = reader.frame(sql_of(f"{view.kind}s", view)).filter(pl.col(view.kind) == view.name)
    if not len(rows):
        return [html.H2(view.name, id="selected"), html.P("It has no flow in this stage and step.")]
    now = rows.row(0, named=True)
    ends = (
        view.scenario.branches.filter(name=view.name, is_link=view.kind == "link").select("from_node", "to_node").row(0)
    )
    flow_mw, rating_mw = now["flow_mw"] or 0.0, now["rating_mw"]
    start, end = ends if flow_mw >= 0 else ends[::-1]
    facts = {
        "Flow": f"{abs(flow_mw):,.0f} MW from {start} to {end}",
        "Rating": "none"
        if np.isinf(rating_mw)
        else f"{rating_mw:,.0f} MW" + (f", used to {abs(flow_mw) / rating_mw:.0%}" if rating_mw > 1e-9 else ""),
    }
    if view.kind == "line":
        worst = worst_outage(reader, view)
        after = f"{worst.outage}: then {abs(worst.flow_mw):,.0f} MW, of {worst.rating_mw:,.0f} allowed" if worst else ""
        facts["Worst outage"] = after or "none that leaves the grid whole"
    binding = f", under the outage of {now['binding_outage']}" if now.get("binding_outage") else ""
    facts["Shadow price"] = (
        f"{now['shadow_price']:,.2f} per MW and hour{binding}"
        if now["shadow_price"]
        else "0: it does not limit this stage"
    )
    if view.against and now["difference"] is not None:
        facts[f"Against {view.against.name}"] = f"{now['difference']:+z,.0f} MW, towards {ends[1]}"
    series = drawing.flow_figure(view, reader.frame(sql_of("flows", view)))
    return [html.H2(view.name, id="selected"), _facts(facts), _chart("flows", f"Flow towards {ends[1]}", series, view)]


def domain(reader: Reader, view: View) -> tuple[list[Component], list[str], str, str]:
    """With the borders that can be chosen, and the two that are drawn."""
    subject = Subject(0, view.scenario.run_id)
    with reader.connected() as con:
        found = read_domains(con, subject, [view.time])
        usual = tradable_borders(con, subject, found[0]) if found else []
        cnecs = reader.frame(sql_of("cnecs", view))
    if not found:
        return [html.P("This scenario has no flow-based domain.", id="domain-remark")], [], "", ""
    shape, listed = found[0].shape, table("cnecs", "CNECs, the limiting ones first", cnecs, view)
    if len(usual) < 2:
        return (
            [html.P("The region has only one border, so its domain is a range.", id="domain-remark"), listed],
            [],
            "",
            "",
        )
    zones = np.flatnonzero(shape.is_zone).tolist()
    others = [(a, b) for a in zones for b in zones if a != b and not np.isnan(exchange_direction(shape, a, b)).any()]
    by_name = {f"{shape.hub[a]}>{shape.hub[b]}": (a, b) for a, b in (*usual, *others)}
    x = view.x if view.x in by_name else next(iter(by_name))
    apart = [name for name, border in by_name.items() if set(border) != set(by_name[x])]
    y = view.y if view.y in apart else apart[0]
    figure, remark = drawing.domain_figure(found[0], by_name[x], by_name[y])
    graph = dcc.Graph(
        id="domain", figure=figure, config=NO_BAR, style={"height": figure["layout"].pop("height")}, responsive=True
    )
    return [html.Div([html.P(remark, id="domain-remark"), graph]), listed], sorted(by_name), x, y

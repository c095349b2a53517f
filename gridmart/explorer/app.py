"""The explorer's page, and what its controls do: each changes the address, and the address says what is drawn."""

import json
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlencode

import polars as pl
from dash import ALL, Dash, Input, Output, State, ctx, dcc, html, no_update, set_props
from dash.exceptions import PreventUpdate

from gridmart.errors import GridmartError
from gridmart.explorer import drawing, panels
from gridmart.explorer.reading import Reader
from gridmart.explorer.tables import sql_of
from gridmart.explorer.view import KINDS, SPANS_DAYS, TIME_FORMAT, View, parsed, view_of
from gridmart.reporting.study import local_text

LOOK_EVERY_MS = 2000  # for new runs
MOST_MATCHES = 30
_CHOOSERS = {
    "study": "Study",
    "scenario": "Scenario",
    "against": "Less",
    "stage": "Stage",
    "day": "Day",
    "time": "Time",
    "zone": "Zone",
    "span": "Series over",
}
_MAP = {
    "displaylogo": False,
    "showSendToCloud": False,
    "modeBarButtonsToRemove": ["select2d", "lasso2d", "sendChartToCloud"],
}
Answer = TypeVar("Answer")


def _chooser(key: str, words: str, **more: Any) -> Any:
    more = {"clearable": key == "against", "placeholder": "no other" if key == "against" else ""} | more
    return html.Div(
        [html.Label(words, htmlFor=key), dcc.Dropdown(id=key, options=[], **more)], className=f"chooser {key}"
    )


def _layout() -> Any:
    choosers = [_chooser(key, words) for key, words in _CHOOSERS.items()]
    steps = [
        html.Button(arrow, id=key, title=f"A step {key}", **{"aria-label": key})
        for key, arrow in (("earlier", "◀"), ("later", "▶"))
    ]
    search = _chooser("search", "Find", placeholder="a line or node")
    return html.Div(
        [
            dcc.Location(id="address", refresh=False),
            dcc.Interval(id="clock", interval=LOOK_EVERY_MS),
            *(dcc.Store(id=key) for key in ("stamp", "view", "domain-view")),
            html.Header([*choosers[:6], html.Div(steps, className="steps"), *choosers[6:], search]),
            html.P(id="remarks", role="status"),
            html.Main(
                [
                    html.Div([html.H2(id="heading"), dcc.Graph(id="map", config=_MAP, responsive=True)], id="map-side"),
                    html.Aside(id="details"),
                ]
            ),
            html.Section(id="tables"),
            html.H2("The flow-based domain"),
            html.Div([_chooser("x", "Across"), _chooser("y", "Up")], className="borders"),
            html.Section(id="domain-side"),
        ]
    )


def _told(callback: Callable[..., Answer]) -> Callable[..., Answer]:
    """A problem that gridmart can explain shows on the page, which stays as it was."""

    @wraps(callback)
    def told(*arguments: Any) -> Answer:
        try:
            return callback(*arguments)
        except GridmartError as error:
            set_props("remarks", {"children": str(error)})
            return [no_update] * len(ctx.outputs_list) if isinstance(ctx.outputs_list, list) else no_update  # type: ignore[return-value]

    return told


def _options(reader: Reader, view: View) -> dict[str, tuple[list[Any], str | None]]:
    """By chooser: its options, and its value."""
    listed, scenario, day = reader.scenarios(), view.scenario, view.step["local_time"].date()
    names = listed.filter(study=scenario.study)["scenario"].to_list()
    days, times = scenario.steps["local_time"].dt.date(), scenario.steps["time"]
    hours = [
        {"label": local_text(time, scenario.time_zone)[11:], "value": time.strftime(TIME_FORMAT)}
        for time in times.filter(days == day)
    ]
    return {
        "study": (listed["study"].unique(maintain_order=True).to_list(), scenario.study),
        "scenario": (names, scenario.name),
        "against": ([name for name in names if name != scenario.name], view.keys.get("against")),
        "stage": ([{"label": stage.replace("_", " "), "value": stage} for stage in scenario.stages], view.stage),
        "day": (days.unique().sort().cast(pl.String).to_list(), str(day)),
        "time": (hours, view.keys["time"]),
        "zone": (scenario.zones, view.name if view.kind == "zone" else None),
        "span": (list(SPANS_DAYS), view.span),
    }


def _selecting(keys: dict[str, str], kind: str, name: str) -> dict[str, str]:
    return {key: value for key, value in keys.items() if key not in KINDS} | {kind: name}


def _steered(view: View, control: Any, value: Any) -> dict[str, str]:
    """The address's keys after a control has changed."""
    keys, scenario = view.keys, view.scenario
    if control in ("earlier", "later"):
        position = min(max(view.position + (1 if control == "later" else -1), 0), len(scenario.steps) - 1)
        return keys | {"time": scenario.steps["time"][position].strftime(TIME_FORMAT)}
    if control == "against":
        return keys | {"against": value or ""}
    if not value:
        raise PreventUpdate
    if control == "day":
        steps = scenario.steps.filter(pl.col("local_time").dt.date().cast(pl.String) == value)
        from_the_clock = steps["local_time"].dt.time().cast(pl.Int64) - pl.Series(
            [view.step["local_time"].time()]
        ).cast(pl.Int64)
        return keys | {"time": steps["time"][from_the_clock.abs().arg_min() or 0].strftime(TIME_FORMAT)}
    if control == "zone":
        return _selecting(keys, "zone", value)
    if control == "search":
        return _selecting(keys, *json.loads(value))
    if control == "study":
        return {"study": value, "time": keys["time"], "span": view.span}
    if isinstance(control, str) and control != "map":
        return keys | {control: value}
    if (clicked := value["points"][0].get("customdata")) is None:
        raise PreventUpdate
    if control != "map":  # a point of a series
        return keys | {"time": clicked}
    if clicked < 0:
        return _selecting(keys, "node", scenario.nodes["node"][-1 - clicked])
    name, is_link = scenario.branches.select("name", "is_link").row(clicked)
    return _selecting(keys, "link" if is_link else "line", name)


def _add_steering(app: Dash, reader: Reader) -> None:
    @app.callback(Output("stamp", "data"), Input("clock", "n_intervals"), State("stamp", "data"))
    def look_for_runs(_: int | None, known: str | None) -> Any:
        return no_update if reader.stamp == known else reader.stamp

    @app.callback(
        Output("address", "search"),
        Output("view", "data"),
        Output("remarks", "children"),
        *(Output(key, part) for key in _CHOOSERS for part in ("options", "value")),
        Output("search", "value"),
        Output("map", "clickData"),
        Input("address", "search"),
        Input("stamp", "data"),
        *(Input(key, "value") for key in (*_CHOOSERS, "search")),
        *(Input(key, "n_clicks") for key in ("earlier", "later")),
        Input("map", "clickData"),
        Input({"series": ALL}, "clickData"),
        State("view", "data"),
    )
    @_told
    def steer(address: str | None, *values: Any) -> list[Any]:
        control, shown = ctx.triggered_id, values[-1]
        is_steered = shown and len(ctx.triggered) == 1 and control not in (None, "address", "stamp")
        if isinstance(control, dict) and not is_steered:  # a new chart, which nobody has clicked
            raise PreventUpdate
        # A view without an address of its own stays as it is when a new run comes.
        keys = parsed(shown["address"] if control == "stamp" and shown and not address else address)
        if is_steered:
            borders = {key: keys[key] for key in "xy" if key in keys}
            keys = _steered(view_of(reader, parsed(shown["address"]) | borders), control, ctx.triggered[0]["value"])
        view = view_of(reader, keys)
        chosen = [part for options in _options(reader, view).values() for part in options]
        data = {"address": view.address, "stamp": reader.stamp}
        return [view.address if is_steered else no_update, data, " ".join(view.remarks), *chosen, None, None]

    @app.callback(Output("search", "options"), Input("search", "search_value"), State("view", "data"))
    @_told
    def find(typed: str | None, shown: dict[str, str] | None) -> list[dict[str, str]]:
        if not typed or not shown:
            raise PreventUpdate
        scenario = view_of(reader, parsed(shown["address"])).scenario
        named = [
            ("link" if is_link else "line", name)
            for name, is_link in scenario.branches.select("name", "is_link").rows()
        ]
        named += [("node", name) for name in scenario.nodes["node"]]
        found = [
            (kind, name) for kind, name in named if all(word in name.casefold() for word in typed.casefold().split())
        ]
        return [
            {"label": f"{name} ({kind})", "value": json.dumps([kind, name]), "search": typed}
            for kind, name in sorted(found, key=lambda each: len(each[1]))[:MOST_MATCHES]
        ]


def _add_drawing(app: Dash, reader: Reader) -> None:
    def view_in(shown: dict[str, str] | None) -> View:
        if not shown:
            raise PreventUpdate
        return view_of(reader, parsed(shown["address"]))

    @app.callback(
        Output("map", "figure"),
        Output("heading", "children"),
        Output("tables", "children"),
        Output("details", "children"),
        Input("view", "data"),
    )
    @_told
    def draw_hour(shown: dict[str, str] | None) -> list[Any]:
        view = view_in(shown)
        with reader.connected():
            nodes, zones, lines, links = (
                reader.frame(sql_of(name, view)) for name in ("nodes", "zones", "lines", "links")
            )
            details = panels.details(reader, view)
        less = f" less {view.against.name}" if view.against else ""
        if view.against and view.time not in view.against.steps["time"]:
            less += ", which lacks this step"
        tables = [
            panels.table("lines", "Lines by their " + ("change" if view.against else "loading"), lines, view),
            panels.table("zones", "Zones", zones, view, most=30),
            html.Div([panels.source("nodes", view), panels.source("links", view)]),
        ]
        heading = f"{view.scenario.name}{less}: {view.stage.replace('_', ' ')}, {view.local_time}"
        return [drawing.map_figure(view, nodes, lines, links), heading, tables, details]

    @app.callback(
        Output("domain-side", "children"),
        *(Output(key, part) for key in "xy" for part in ("options", "value")),
        Output("domain-view", "data"),
        Input("heading", "children"),  # after the map, which is wanted first
        *(Input(key, "value") for key in "xy"),
        State("view", "data"),
        State("domain-view", "data"),
    )
    @_told
    def draw_domain(_: str | None, x: str | None, y: str | None, shown: dict[str, str] | None, drawn: Any) -> list[Any]:
        if not shown:
            raise PreventUpdate
        if ctx.triggered_id in ("x", "y"):
            set_props(
                "address",
                {"search": "?" + urlencode(parsed(shown["address"]) | {"x": x or "", "y": y or ""}, safe=":")},
            )
            return [no_update] * 6
        view = view_in(shown)
        if (wanted := [view.scenario.run_id, view.keys["time"], view.x, view.y, shown["stamp"]]) == drawn:
            raise PreventUpdate
        children, names, across, up = panels.domain(reader, view)
        options = [{"label": name.replace(">", " to "), "value": name} for name in names]
        return [children, options, across, options, up, wanted]


def build_app(reader: Reader) -> Dash:
    app = Dash(
        __name__,
        title="gridmart explorer",
        update_title="",
        assets_folder=str(Path(__file__).with_name("assets")),
        suppress_callback_exceptions=True,
    )
    app.layout = _layout()
    _add_steering(app, reader)
    _add_drawing(app, reader)
    return app

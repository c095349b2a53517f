"""What all figures share: colours that colour-blind readers can tell apart, and safe labels."""

import html
from typing import Any

import plotly.graph_objects as go

# Okabe and Ito's palette, and then some of Paul Tol's.
BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, YELLOW, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#56B4E9",
    "#CC79A7",
    "#F0E442",
    "#999999",
)
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, YELLOW, GREY, "#332288", "#882255", "#117733", "#DDCC77")
DASHES = ("solid", "dash", "dot")
MONEY = "currency units"


def label(name: object) -> str:
    """Plotly reads tags in text, so a user's name is escaped."""
    return html.escape(str(name), quote=False)


def line_style(index: int) -> dict[str, Any]:
    """Without yellow, which is too faint for a line."""
    colours = [colour for colour in PALETTE if colour != YELLOW][:7]
    return {"color": colours[index % len(colours)], "dash": DASHES[index // len(colours) % len(DASHES)], "width": 1.8}


def figure(traces: list[dict[str, Any]], title: str, x: dict[str, Any], y: dict[str, Any], **layout: Any) -> go.Figure:
    return go.Figure(plain_figure(traces, title, x, y, **layout))


def plain_figure(
    traces: list[dict[str, Any]], title: str, x: dict[str, Any], y: dict[str, Any], **layout: Any
) -> dict[str, Any]:
    """As plain data, which spares plotly's slow checks."""
    axis = {
        "gridcolor": "#e6e6e6",
        "zerolinecolor": "#999999",
        "automargin": True,
        "exponentformat": "none",
        "separatethousands": True,
    }
    shared = {
        "template": {},
        "title": {"text": title, "x": 0.01, "y": 1, "yanchor": "top", "pad": {"t": 14}, "font": {"size": 15}},
        "font": {"family": "system-ui, sans-serif", "size": 12, "color": "#222222"},
        "margin": {"l": 60, "r": 20, "t": 60, "b": 50},
        "height": 420,
        "xaxis": axis | x | {"title": {"text": x.get("title"), "standoff": 8}},
        "yaxis": axis | y | {"title": {"text": y.get("title"), "standoff": 8}},
    }
    return {"data": traces, "layout": shared | layout}


def menu(buttons: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return [
        {
            "buttons": buttons,
            "x": 1,
            "xanchor": "right",
            "y": 1,
            "yanchor": "bottom",
            "pad": {"b": 4},
            "bgcolor": "white",
        }
    ]


def saying(text: str) -> dict[str, Any]:
    """The layout of a chart that has nothing to draw."""
    note = {"text": text, "xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5, "showarrow": False, "bgcolor": "white"}
    return {"annotations": [note]}


def with_views(drawn: go.Figure, views: dict[str, list[dict[str, Any]]], first_trace: int) -> go.Figure:
    """A menu of views, each with what it changes in some traces. The report's page turns it into a chooser."""
    drawn.frames = [
        {
            "name": name,
            "data": [{"type": "scatter"} | each for each in data],
            "traces": list(range(first_trace, first_trace + len(data))),
        }
        for name, data in views.items()
    ]
    at_once = {"mode": "immediate", "frame": {"duration": 0, "redraw": True}, "transition": {"duration": 0}}
    return drawn.update_layout(
        updatemenus=menu([{"label": name, "method": "animate", "args": [[name], at_once]} for name in views])
    )


def money_unit(largest: float) -> tuple[float, str]:
    return next(
        (
            (scale, name)
            for scale, name in ((1e9, "billion "), (1e6, "million "), (1e3, "thousand "))
            if largest >= scale
        ),
        (1.0, ""),
    )

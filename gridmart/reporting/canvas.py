"""One scenario's grid as a base for maps: outlines, lines, and markers on a scale that says where it is cut."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
import polars as pl

from gridmart.reporting.geography import lay_out, outlines
from gridmart.reporting.study import Study
from gridmart.reporting.style import figure, label
from gridmart.solvers.algebra.arrays import Bools, Floats
from gridmart.warehouse.scenario.extract import places

Trace = dict[str, Any]


def at(x: Floats, y: Floats) -> Trace:
    return {"type": "scatter", "x": x.astype(np.float32), "y": y.astype(np.float32)}


def _joined(ends: Floats) -> Floats:
    """From (segments, 2 ends) to one path with gaps."""
    return np.column_stack([ends, np.full(len(ends), np.nan)]).ravel()


def colour_scale(values: Floats, title: str, centred: bool = False) -> dict[str, Any]:
    """A few extremes must not flatten the rest. An end of the scale that cuts some off is marked."""
    values = values[np.isfinite(values)] if np.isfinite(values).any() else np.zeros(1)
    low, high = np.quantile(values, [0.02, 0.98])
    low, high = (-max(-low, high, 1), max(-low, high, 1)) if centred else (min(low, high - 1), max(high, low + 1))
    ticks = np.linspace(low, high, 5)
    texts = [f"{tick:,.{0 if high - low >= 20 else 1}f}" for tick in ticks]
    if values.min() < low - 0.01:
        texts[0] += f"<br>or less,<br>to {values.min():,.0f}"
    if values.max() > high + 0.01:
        texts[-1] += f"<br>or more,<br>to {values.max():,.0f}"
    bar = {
        "title": {"text": title, "side": "right"},
        "thickness": 12,
        "len": 0.85,
        "tickvals": ticks.tolist(),
        "ticktext": texts,
    }
    scale = [[0, "#2166ac"], [0.5, "#eeeeee"], [1, "#b2182b"]] if centred else "Viridis"
    return {"cmin": float(low), "cmax": float(high), "colorbar": bar, "colorscale": scale}


class Canvas:
    def __init__(self, study: Study, scenario: str) -> None:
        self.nodes = nodes = study.by_node.filter(scenario=scenario)
        self.branches = study.frame(
            """select line as name, from_node, to_node, false as is_link from mart.lines where {own}
            union all select link, from_node, to_node, true from mart.links where {own} order by is_link, name""",
            scenario,
        )
        self.ends = np.column_stack([places(self.branches[side], nodes["node"]) for side in ("from_node", "to_node")])
        self.layout = lay_out(nodes["lon"].to_numpy(), nodes["lat"].to_numpy(), *self.ends.T)
        self.names = np.array(
            [f"{label(node)} ({label(zone)})" for node, zone in nodes.select("node", "zone").iter_rows()]
        )
        self.zones, self.zone = np.unique(nodes["zone"].to_numpy(), return_inverse=True)
        self.is_link: Bools = self.branches["is_link"].to_numpy()
        self._edges = outlines(self.layout, self.zone) if self.layout.is_geographic else np.zeros((0, 2, 2))

    def by_line(self, rows: pl.DataFrame, column: str) -> Floats:
        """NaN for a link, and for a line without a row."""
        values, place = (
            np.full(len(self.is_link), np.nan),
            places(rows["line"], self.branches["name"].filter(~self.is_link)),
        )
        values[place[place >= 0]] = rows[column].to_numpy()[place >= 0]
        return values

    def by_node(self, rows: pl.DataFrame, column: str) -> Floats:
        return self.nodes.select("node").join(rows, on="node", how="left", maintain_order="left")[column].to_numpy()

    def lines(self, chosen: Bools, **style: Any) -> Trace:
        x, y = (_joined(along[self.ends[chosen]]) for along in (self.layout.x, self.layout.y))
        return at(x, y) | {"mode": "lines", "hoverinfo": "skip"} | style

    def grid(self) -> Trace:
        return self.lines(~self.is_link, line={"color": "#d0d0d0", "width": 0.8}, showlegend=False)

    def line_tips(self, chosen: Bools, values: Floats, template: str) -> Trace:
        """Shown on hovering over a line's middle."""
        middles = (along[self.ends[chosen]].mean(axis=1) for along in (self.layout.x, self.layout.y))
        return at(*middles) | {
            "mode": "markers",
            "marker": {"opacity": 0},
            "text": [label(name) for name in self.branches["name"].filter(chosen)],
            "customdata": values[chosen].astype(np.float32),
            "hovertemplate": f"%{{text}}: {template}<extra></extra>",
            "showlegend": False,
        }

    def dots(self, values: Floats, scale: dict[str, Any], unit: str) -> Trace:
        size = float(np.clip(110 / np.sqrt(len(values)), 4, 16))
        is_hub = np.bincount(self.zone)[self.zone] == 1
        marker = scale | {
            "color": values.astype(np.float32),
            "size": np.where(is_hub, max(size, 13), size).astype(np.uint8),
            "opacity": 1,
            "line": {"width": 0},
        }
        return at(self.layout.x, self.layout.y) | {
            "mode": "markers",
            "marker": marker,
            "text": self.names.tolist(),
            "hovertemplate": f"%{{text}}: %{{marker.color:,.2f}} {unit}<extra></extra>",
            "showlegend": False,
        }

    def framed(self, traces: list[Trace], title: str, **more: Any) -> go.Figure:
        """The outlines and the zones' names follow the traces."""
        layout = self.layout
        plain: dict[str, Any] = {"showgrid": False, "zeroline": False, "visible": False}
        x = plain | {"title": "Longitude (degrees)"}
        y = plain | {"title": "Latitude (degrees)", "scaleanchor": "x", "scaleratio": layout.stretch}
        if not layout.is_geographic:
            title += " (schematic)"
        elif layout.drawn_in:
            title += f"<br><sup>{layout.drawn_in} far nodes are drawn nearer than they are.</sup>"
        members = [self.zone == zone for zone in range(len(self.zones))]
        outline = at(*(_joined(self._edges[:, :, axis]) for axis in (0, 1)))
        names = at(*(np.array([np.median(along[own]) for own in members]) for along in (layout.x, layout.y)))
        quiet = {"hoverinfo": "skip", "showlegend": False}
        font = {"size": 11, "color": "#222222", "weight": 600, "shadow": "0 0 3px white, 0 0 3px white"}
        traces = [
            *traces,
            outline | quiet | {"mode": "lines", "line": {"color": "#777777", "width": 0.8}, "zorder": -1},
            names
            | quiet
            | {
                "mode": "text",
                "text": list(map(label, self.zones)),
                "textposition": "top center",
                "textfont": font,
                "zorder": 2,
            },
        ]
        by_zone = {str(zone): [{}, self._view_of(own)] for zone, own in zip(self.zones, members, strict=True)}
        legend = {"orientation": "h", "y": 0, "yanchor": "top", "x": 0}
        margin = {"l": 10, "r": 10, "t": 80, "b": 45}
        return figure(traces, title, x, y, height=620, legend=legend, margin=margin, meta={"by_zone": by_zone}, **more)

    def _view_of(self, nodes: Bools) -> dict[str, list[float]]:
        along = {"xaxis.range": self.layout.x, "yaxis.range": self.layout.y}
        return {
            axis: [float(each[nodes].min() - np.ptp(each) / 20), float(each[nodes].max() + np.ptp(each) / 20)]
            for axis, each in along.items()
        }

"""One scenario's grid as a base for maps: outlines, lines, and markers on a scale that says where it is cut."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from gridmart.reporting.coasts import land
from gridmart.reporting.geography import lay_out, outlines
from gridmart.reporting.style import label, plain_figure
from gridmart.solvers.algebra.arrays import Bools, Floats, Ints
from gridmart.warehouse.scenario.extract import places

Trace = dict[str, Any]
SHORTEST_SHARE = 1 / 300  # of the map's size: a shorter line gets a mark
MOST_IN_A_TIP = 4
BRANCHES = """select line as name, from_node, to_node, false as is_link from mart.lines where {own}
    union all select link, from_node, to_node, true from mart.links where {own} order by is_link, name"""
_TIP = {"bgcolor": "white", "bordercolor": "#777777", "font": {"color": "#222222"}, "align": "left"}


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
    def __init__(self, nodes: pl.DataFrame, branches: pl.DataFrame, is_invented: bool) -> None:
        """`nodes` have node, zone, lon and lat, and `branches` the columns of BRANCHES."""
        self.nodes, self.branches = nodes, branches
        self.ends = np.column_stack([places(branches[side], nodes["node"]) for side in ("from_node", "to_node")])
        start, end = self.ends.T
        self.layout = layout = lay_out(nodes["lon"].to_numpy(), nodes["lat"].to_numpy(), start, end, is_invented)
        self.names = np.array(
            [f"{label(node)} ({label(zone)})" for node, zone in nodes.select("node", "zone").iter_rows()]
        )
        self.zones, self.zone = np.unique(nodes["zone"].to_numpy(), return_inverse=True)
        self.is_link: Bools = branches["is_link"].to_numpy()
        self.size = float(np.max([np.ptp(layout.x), np.ptp(layout.y), 1e-3]))
        length = np.hypot(layout.x[start] - layout.x[end], layout.y[start] - layout.y[end])
        self.is_point: Bools = length < SHORTEST_SHARE * self.size  # such as a transformer
        self._edges = outlines(layout, self.zone) if layout.is_geographic else np.zeros((0, 2, 2))

    def by_branch(self, rows: pl.DataFrame, column: str, of_links: bool = False) -> Floats:
        """From rows by `line`, or by `link`. NaN for a branch without one."""
        own = np.flatnonzero(self.is_link == of_links)
        values = np.full(len(self.is_link), np.nan)
        place = places(rows["link" if of_links else "line"], self.branches["name"].gather(own))
        values[own[place[place >= 0]]] = rows[column].to_numpy()[place >= 0]
        return values

    def by_node(self, rows: pl.DataFrame, column: str) -> Floats:
        return self.nodes.select("node").join(rows, on="node", how="left", maintain_order="left")[column].to_numpy()

    def lines(self, chosen: Bools, **style: Any) -> Trace:
        x, y = (_joined(along[self.ends[chosen]]) for along in (self.layout.x, self.layout.y))
        return at(x, y) | {"mode": "lines", "hoverinfo": "skip"} | style

    def middles(self, chosen: Bools | Ints) -> Trace:
        return at(*(along[self.ends[chosen]].mean(axis=1) for along in (self.layout.x, self.layout.y)))

    def band(self, chosen: Bools, name: str, colour: str, width: float) -> list[Trace]:
        """Lines in one style, and a mark for each of them that is too short to see."""
        marker = {"symbol": "diamond-open", "size": 7 + 2 * width, "color": colour, "line": {"width": max(width, 1.5)}}
        marks = {"mode": "markers", "marker": marker, "hoverinfo": "skip", "showlegend": False, "legendgroup": name}
        lines = self.lines(chosen, name=name, legendgroup=name, line={"color": colour, "width": width})
        return [lines, self.middles(chosen & self.is_point) | marks]

    def grid(self) -> Trace:
        return self.lines(~self.is_link, line={"color": "#c4c4c4", "width": 0.7}, showlegend=False)

    def tips(self, order: Ints, texts: Sequence[str]) -> Trace:
        """Shown on hovering over these branches' middles. Those in one place share a tip, the first on top.

        `customdata` has the first one's position among the branches.
        """
        middles, by_place = self.middles(order), defaultdict(list)
        for position, place in enumerate(zip(middles["x"].tolist(), middles["y"].tolist(), strict=True)):
            by_place[place].append(position)
        groups = list(by_place.values())[::-1]  # of equally near points, plotly takes the last
        firsts = order[[group[0] for group in groups]]
        return (
            self.middles(firsts)
            | {
                "mode": "markers",
                "marker": {
                    "opacity": 0,
                    "size": 6,
                    "maxdisplayed": 1,
                },  # hovering needs none drawn, and drawing is slow
                "text": ["<br>".join(texts[each] for each in group[:MOST_IN_A_TIP]) for group in groups],
                "customdata": firsts.tolist(),
                "hoverinfo": "text",
                "hoverlabel": _TIP,
                "showlegend": False,
            }
        )

    def dots(self, values: Floats, scale: dict[str, Any], unit: str) -> Trace:
        """They are no larger than a tip, where there are many, so that a short line's tip wins over its ends."""
        size = float(np.clip(200 / np.sqrt(len(values)), 5, 14))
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
            "hoverlabel": _TIP,
            "showlegend": False,
        }

    @cached_property
    def _ground(self) -> list[Trace]:
        """Below all else, whatever their place among the traces."""
        quiet = {"mode": "lines", "hoverinfo": "skip", "showlegend": False, "zorder": -1}
        outline = at(*(_joined(self._edges[:, :, axis]) for axis in (0, 1))) | quiet
        if self.layout.real_zone is None:
            return [outline | {"line": {"color": "#777777", "width": 0.8}}]
        x, y, beyond = self.layout.x, self.layout.y, self.size / 3
        coasts = at(*land(x.min() - beyond, y.min() - beyond / 2, x.max() + beyond, y.max() + beyond / 2).T)
        filled = {"fill": "toself", "fillcolor": "#ffffff", "line": {"color": "#8a8a8a", "width": 0.8}}
        return [coasts | quiet | filled, outline | {"line": {"color": "#444444", "width": 1.2}}]

    def zone_names(self) -> Trace:
        members = [self.zone == zone for zone in range(len(self.zones))]
        names = at(*(np.array([np.median(along[own]) for own in members]) for along in (self.layout.x, self.layout.y)))
        font = {"size": 12, "color": "#222222", "weight": 600, "shadow": "0 0 3px white, 0 0 3px white"}
        style = {"mode": "text", "textposition": "top center", "textfont": font, "hoverinfo": "skip"}
        return names | style | {"text": list(map(label, self.zones)), "showlegend": False}

    def framed(self, traces: list[Trace], title: str, **more: Any) -> dict[str, Any]:
        """As plain data. The outlines and the zones' names follow the traces."""
        layout, whole = self.layout, self.view_of(np.ones(len(self.zone), dtype=bool))
        plain: dict[str, Any] = {"showgrid": False, "zeroline": False, "visible": False}
        x = plain | {"title": "Longitude (degrees)", "range": whole["xaxis.range"]}
        y = plain | {"title": "Latitude (degrees)", "range": whole["yaxis.range"]}
        if not layout.is_geographic:
            title += " (schematic)"
        elif layout.drawn_in:
            title += f"<br><sup>{layout.drawn_in} far nodes are drawn nearer than they are.</sup>"
        by_zone = {str(zone): [{}, self.view_of(self.zone == place)] for place, zone in enumerate(self.zones)}
        own = {
            "height": 760,
            "legend": {"orientation": "h", "y": 0, "yanchor": "top", "x": 0},
            "margin": {"l": 10, "r": 10, "t": 80, "b": 45},
            "plot_bgcolor": "#ffffff" if layout.real_zone is None else "#e9f0f5",
            "hovermode": "closest",
            "meta": {"by_zone": by_zone, "is_map": True},
        }
        y |= {"scaleanchor": "x", "scaleratio": layout.stretch}
        return plain_figure([*traces, *self._ground, self.zone_names()], title, x, y, **own | more)

    def view_of(self, nodes: Bools) -> dict[str, list[float]]:
        along, margin = {"xaxis.range": self.layout.x, "yaxis.range": self.layout.y}, self.size / 40
        margin *= 1 if np.count_nonzero(nodes) > 1 else 4
        return {
            axis: [float(each[nodes].min() - margin), float(each[nodes].max() + margin)] for axis, each in along.items()
        }

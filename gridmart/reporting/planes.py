"""One step's flow-based domain over two borders, with the CNECs that limit the market."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from gridmart.flows.analyses.domains import Border, StoredDomain
from gridmart.reporting.style import BLUE, GREY, VERMILION, label, plain_figure
from gridmart.solvers.algebra.arrays import Floats
from gridmart.solvers.analysis.domain_shape import LINK, Slice, plane_limits, two_border_slice

MOST_LIMITS = 8
_MARKS = {"mode": "markers", "hoverinfo": "text"}
_STYLES: list[dict[str, Any]] = [
    {"name": "Domain", "mode": "lines", "fill": "toself", "fillcolor": "rgba(86,180,233,0.3)", "line": {"color": BLUE}},
    {"name": "CNEC", "marker": {"color": BLUE, "size": 6}, "showlegend": False, **_MARKS},
    {"name": "Limiting CNEC", "mode": "lines", "line": {"color": VERMILION, "width": 2}},
    {"name": "Market result", "marker": {"color": "black", "size": 11, "symbol": "diamond"}, **_MARKS},
    {"name": "Without the limiting ones", "mode": "lines", "line": {"color": GREY, "dash": "dot", "width": 1}},
    {"name": "Its name", "marker": {"color": VERMILION, "size": 7}, "showlegend": False, **_MARKS},
]


def cnec_name(domain: StoredDomain, row: int) -> str:
    if row < 0:
        return "a link's rating" if row == LINK else "no limit"
    line, outage, direction, *_ = domain.rows.row(row)
    return label(f"{line} {direction}" + (f", without {outage}" if outage else ""))


def reach_mw(domains: list[StoredDomain]) -> float:
    return float(10 * max(np.abs(domain.shape.position_mw).max() for domain in domains) + 1000)


def closed(polygon: Slice) -> Floats:
    """(x and y, corners), with the first corner again at the end."""
    corners = np.array([polygon.x_mw, polygon.y_mw])
    return np.hstack([corners, corners[:, :1]])


def plane(domain: StoredDomain, x: Border, y: Border, frame_on: Slice | None = None) -> dict[str, Any]:
    """The x, y and text of each trace, the ranges of the axes, and a remark. The ranges hold `frame_on` too."""
    shape, prices, reach = domain.shape, domain.rows["shadow_price"].to_numpy(), reach_mw([domain])
    normal, limit, cleared = plane_limits(shape, x, y)
    inner = two_border_slice(shape, x, y, reach)
    outer = two_border_slice(replace(shape, ram_mw=np.where(prices > 0, np.inf, shape.ram_mw)), x, y, reach)
    corners = np.hstack([closed(inner), closed(outer), *([closed(frame_on)] if frame_on else [])])
    shown = np.column_stack([cleared, corners.clip(cleared[:, None] - reach / 6, cleared[:, None] + reach / 6)])
    margin = np.maximum(0.1 * np.ptp(shown, axis=1), reach / 200)
    low, high = shown.min(axis=1) - margin, shown.max(axis=1) + margin

    binding = np.argsort(-prices, kind="stable")[: min(MOST_LIMITS, np.count_nonzero(prices > 0))]
    priced = {row: f"{cnec_name(domain, row)}: {prices[row]:,.2f} per MW" for row in binding.tolist()}
    chords = {row: ends for row in priced if (ends := _chord(normal[row], limit[row], low, high)) is not None}
    lines = [
        [value for ends in chords.values() for value in (*ends[:, axis].round().tolist(), None)] for axis in (0, 1)
    ]
    named_at = np.array([0.85 * ends[0] + 0.15 * ends[1] for ends in chords.values()]).reshape(-1, 2).T
    middles = np.array([(start + end) / 2 for start, end in pairwise(closed(inner).T)]).reshape(-1, 2).T
    points = [closed(inner), middles, None, cleared[:, None], closed(outer), named_at]
    heading = "<br>".join(["Cleared here, limited by:" if priced else "Cleared here", *priced.values()])
    if (normal @ cleared - limit).max() > 1:
        remark = "Long-term allocations let the market clear outside the domain."
    elif inner.is_flat and priced:
        remark = "The market cleared at a corner, where the limiting CNECs leave these two borders no room."
    else:
        remark = "All other trade is held as cleared." + ("" if priced else " No CNEC limits the market.")
    return {
        **{
            name: [lines[axis] if each is None else each[axis].round().tolist() for each in points]
            for axis, name in enumerate("xy")
        },
        "text": [[], [cnec_name(domain, row) for row in inner.row], [], [heading], [], [priced[row] for row in chords]],
        "ranges": np.column_stack([low, high]).round().tolist(),
        "remark": remark,
    }


def _chord(normal: Floats, limit: float, low: Floats, high: Floats) -> Floats | None:
    """(2 ends, x and y): where the line `normal @ point == limit` enters and leaves the frame, if it does."""
    corners = np.array([low, [high[0], low[1]], high, [low[0], high[1]], low])
    excess = corners @ normal - limit
    sides = np.flatnonzero((excess[:-1] > 0) != (excess[1:] > 0))
    if len(sides) != 2 or np.abs(normal).max() < 1e-6:
        return None
    share = excess[sides] / (excess[sides] - excess[sides + 1])
    return np.asarray(corners[sides] + share[:, None] * (corners[sides + 1] - corners[sides]))


def plane_figure(view: dict[str, Any], x_name: str, y_name: str, **layout: Any) -> dict[str, Any]:
    traces = [
        {"type": "scatter", "hoverinfo": "skip"} | style | {name: view[name][place] for name in ("x", "y", "text")}
        for place, style in enumerate(_STYLES)
    ]
    x, y = (
        {"title": f"Exchange from {label(name)} (MW)", "range": ends}
        for name, ends in zip((x_name, y_name), view["ranges"], strict=True)
    )
    own = {"height": 560, "showlegend": True, "hovermode": "closest", "margin": {"l": 60, "r": 30, "t": 85, "b": 40}}
    return plain_figure(traces, f"Flow-based domain<br><sup>{view['remark']}</sup>", x, y, **own | layout)

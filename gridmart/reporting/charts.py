"""Costs, prices, net positions and generation."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
import polars as pl

from gridmart.reporting.style import BLUE, MONEY, ORANGE, PALETTE, figure, label, line_style
from warehouse.connection import Connection

CURVE_POINTS = 200
SERIES_POINTS = 400
MOST_ZONES = 21


def money_unit(largest: float) -> tuple[float, str]:
    return next(
        ((scale, name) for scale, name in ((1e6, "million "), (1e3, "thousand ")) if largest >= scale), (1.0, "")
    )


def cost_figure(indicators: pl.DataFrame) -> go.Figure:
    """Differences between designs are small beside total cost, so they are drawn against the baseline."""
    base = indicators.sort("is_baseline", descending=True, maintain_order=True).row(0, named=True)
    by_welfare = not indicators["welfare"].has_nulls()
    total = base["welfare"] - indicators["welfare"] if by_welfare else indicators["system_cost"] - base["system_cost"]
    redispatch = indicators["redispatch_cost"] - base["redispatch_cost"]
    scale, unit = money_unit(float(np.abs(np.append(total, redispatch)).max()))
    shared = {"y": [label(name) for name in indicators["scenario"]], "orientation": "h", "hovertemplate": "%{x:,.2f}"}
    traces = [
        {
            "type": "bar",
            "name": "In the market",
            "x": ((total - redispatch) / scale).to_list(),
            "marker": {"color": BLUE},
            **shared,
        },
        {
            "type": "bar",
            "name": "In redispatch",
            "x": (redispatch / scale).to_list(),
            "marker": {"color": ORANGE},
            **shared,
        },
        {
            "type": "scatter",
            "name": "Together",
            "mode": "markers",
            "x": (total / scale).to_list(),
            "marker": {"color": "black", "symbol": "diamond", "size": 12, "line": {"color": "white", "width": 1}},
            **shared,
        },
    ]
    what = "Welfare lost" if by_welfare else "Extra cost"
    return figure(
        traces,
        f"{what} against {label(base['scenario'])}",
        {"title": f"{what} ({unit}{MONEY} units)"},
        {"autorange": "reversed", "type": "category"},
        barmode="relative",
        height=170 + 34 * len(indicators),
        legend={"orientation": "h", "x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom"},
    )


def _zones(con: Connection, key: list[str]) -> list[pl.DataFrame]:
    """The market by zone and time, for the zones that consume most."""
    frame = con.execute(
        """select zone, time, price, net_position_mw, consumption_mw, prices.weight_hours
        from mart.zonal_prices as prices join mart.net_positions using (study, scenario, stage, time, zone)
        where study = ? and scenario = ? and stage = 'market' order by zone, time""",
        key,
    ).pl()
    largest = sorted(frame.partition_by("zone"), key=lambda zone: -zone["consumption_mw"].sum())[:MOST_ZONES]
    return sorted(largest, key=lambda zone: zone["zone"][0])


def zone_figures(con: Connection, key: list[str]) -> dict[str, go.Figure]:
    curves: list[dict[str, Any]] = []
    positions: list[dict[str, Any]] = []
    zones, steps_a_point = _zones(con, key), 1
    for index, zone in enumerate(zones):
        shared = {
            "type": "scatter",
            "name": label(zone["zone"][0]),
            "mode": "lines" if len(zone) > 1 else "markers",
            "marker": {"color": line_style(index)["color"], "size": 10},
        }
        ranked = zone.sort("price", descending=True)
        kept = np.unique(np.linspace(0, len(zone) - 1, CURVE_POINTS).round().astype(int))
        hours, prices = (
            ranked["weight_hours"].cum_sum().gather(kept).to_list(),
            ranked["price"].gather(kept).round(2).to_list(),
        )
        curves.append(
            shared
            | {
                "mode": "lines",
                "x": [0, *hours],
                "y": [prices[0], *prices],
                "line": line_style(index) | {"shape": "vh"},
            }
        )
        steps_a_point = next(size for size in (1, 4, 6, 24, 96, 672, len(zone)) if len(zone) <= SERIES_POINTS * size)
        means = zone.group_by(pl.int_range(pl.len()).alias("point") // steps_a_point, maintain_order=True).agg(
            pl.col("time").first(), pl.col("net_position_mw").mean()
        )
        positions.append(
            shared
            | {
                "x": means["time"].dt.strftime("%Y-%m-%d %H:%M").to_list(),
                "y": means["net_position_mw"].round(1).to_list(),
                "line": line_style(index),
            }
        )
    averaged = f", means of {steps_a_point} steps" if steps_a_point > 1 else ""
    return {
        "price_duration": figure(
            curves,
            "Zonal prices, from the highest hour down",
            {"title": "Duration (hours)"},
            {"title": f"Price ({MONEY} per MWh)"},
            showlegend=True,
        ),
        "net_positions": figure(
            positions,
            f"Net positions in the market{averaged}",
            {"title": "Time (UTC)"},
            {"title": "Exports less imports (MW)"},
            showlegend=True,
        ),
    }


def mix_figure(con: Connection, key: list[str]) -> go.Figure:
    mix = con.execute(
        """with final as (
            select zone, technology, generation_mwh from mart.generation_mix
            where study = $1 and scenario = $2 qualify stage = max(stage) over ()),
        -- Ranked over the whole study, so that a technology has one colour in all its scenarios.
        ranked as (
            select technology, row_number() over (order by round(sum(generation_mwh)) desc, technology) as rank
            from mart.generation_mix where study = $1 group by technology)
        select least(rank, $3) as place, if(rank < $3, technology, 'all others') as name, zone,
            sum(generation_mwh) as mwh
        from final join ranked using (technology) group by all order by all""",
        [*key, len(PALETTE)],
    ).pl()
    scale, unit = (1e3, "GWh") if mix["mwh"].sum() > 1e4 else (1, "MWh")
    traces = [
        {
            "type": "bar",
            "name": label(part["name"][0]),
            "x": [label(zone) for zone in part["zone"]],
            "y": (part["mwh"] / scale).round(2).to_list(),
            "marker": {"color": PALETTE[part["place"][0] - 1]},
        }
        for part in mix.partition_by("place")
    ]
    return figure(
        traces,
        "Generation, after any redispatch",
        {"title": "Zone", "type": "category", "categoryorder": "category ascending"},
        {"title": f"Generation ({unit})"},
        barmode="relative",
        showlegend=True,
    )

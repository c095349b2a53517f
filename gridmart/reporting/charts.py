"""Costs, prices, net positions and generation."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
import polars as pl

from gridmart.reporting.style import BLUE, MONEY, ORANGE, PALETTE, VERMILION, figure, label, line_style
from gridmart.warehouse.store.connection import Connection

CURVE_POINTS = 200
SERIES_POINTS = 400
MOST_ZONES = 21
_PART_COLORS = (BLUE, ORANGE, "#CC79A7", "#009E73", VERMILION)


def money_unit(largest: float) -> tuple[float, str]:
    return next(
        ((scale, name) for scale, name in ((1e6, "million "), (1e3, "thousand ")) if largest >= scale), (1.0, "")
    )


def ranks_by_welfare(indicators: pl.DataFrame) -> bool:
    """With bids, a design could cut its cost by serving less."""
    return not indicators["net_welfare"].has_nulls()


def in_rank_order(indicators: pl.DataFrame) -> pl.DataFrame:
    """Best first, with the figure that ranks them as `loss`."""
    loss = -pl.col("net_welfare") if ranks_by_welfare(indicators) else pl.col("total_cost")
    return indicators.with_columns(loss=loss).sort(pl.col("loss").round(2), maintain_order=True)


def cost_figure(indicators: pl.DataFrame) -> go.Figure:
    """Differences between designs are small beside total cost, so they are drawn against the baseline."""
    baseline = indicators.sort("is_baseline", descending=True, maintain_order=True)["scenario"][0]
    by_welfare, ranked = ranks_by_welfare(indicators), in_rank_order(indicators)
    base = ranked.filter(pl.col("scenario") == baseline).row(0, named=True)

    def extra(*columns: str) -> np.ndarray:
        return np.asarray(sum(ranked[name].to_numpy() - base[name] for name in columns))

    total = extra("loss")
    parts = {
        "In redispatch": extra("redispatch_cost"),
        "Redispatch penalties": extra("redispatch_penalty_cost"),
        "Curtailment charge": extra("curtailment_cost"),
        "Lost load and dumping": extra("lost_load_cost", "dumped_cost"),
    }
    parts = {"In the market": total - sum(parts.values()), **parts}
    scale, unit = money_unit(float(np.abs([total, *parts.values()]).max()))
    shared = {"y": [label(name) for name in ranked["scenario"]], "orientation": "h", "hovertemplate": "%{x:,.2f}"}
    bars = [
        {"type": "bar", "name": name, "x": (values / scale).tolist(), "marker": {"color": color}, **shared}
        for place, ((name, values), color) in enumerate(zip(parts.items(), _PART_COLORS, strict=True))
        if place < 2 or np.abs(values).max() >= 0.5
    ]
    traces = [
        *bars,
        {
            "type": "scatter",
            "name": "Together",
            "mode": "markers",
            "x": (total / scale).tolist(),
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

"""One scenario's prices, net positions, generation and congestion."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
import polars as pl

from gridmart.reporting.study import Study
from gridmart.reporting.style import GREY, ORANGE, VERMILION, figure, label, line_style, saying
from gridmart.reporting.technologies import display_name
from gridmart.solvers.algebra.arrays import Floats

CURVE_POINTS = 200
SERIES_POINTS = 400
ZONES_AT_FIRST = 7  # as many as there are colours; the legend or the zone filter brings in the others
MOST_ZONES = 30
MOST_LINES = 15


def in_points(study: Study, frame: pl.DataFrame, *keys: str) -> tuple[pl.DataFrame, str]:
    """Means over so many steps that a long run stays a short series, and the words for that."""
    steps = frame["time"].n_unique()
    size = next(size for size in (1, 4, 6, 24, 96, 672, steps) if steps <= SERIES_POINTS * size)
    point = (pl.col("time").rank("dense") - 1) // size
    means = frame.with_columns(point=point)
    means = means.with_columns(pl.col("time").min().over("point")).drop("point").group_by(*keys, "time").mean()
    return means.sort(*keys, "time").with_columns(study.local_times), f", means of {size} steps" * (size > 1)


def _price_axis(study: Study, prices: Floats) -> tuple[dict[str, Any], str]:
    """A price at the cap must not flatten the others. The words say what is cut off."""
    lower, middle, upper = np.quantile(prices, [0.25, 0.5, 0.75])
    reach = 4 * max(upper - lower, abs(middle) / 2, 1)
    low, high = max(prices.min(), lower - reach), min(prices.max(), upper + reach)
    axis: dict[str, Any] = {"title": f"Price ({study.money} per MWh)"}
    if low == prices.min() and high == prices.max():
        return axis, ""
    cut = f"{np.sum((prices < low) | (prices > high)):,} of {len(prices):,} prices lie beyond the axis"
    words = f"<br><sup>{cut}; all lie between {prices.min():,.0f} and {prices.max():,.0f}.</sup>"
    return axis | {"range": [low - 0.03 * (high - low), high + 0.03 * (high - low)]}, words


def _by_zone(
    zones: list[str], traces: list[dict[str, Any]], title: str, x: dict[str, Any], y: dict[str, Any]
) -> go.Figure:
    """A trace for each zone, the largest first."""
    styled = [
        {"type": "scatter", "name": label(zone), "mode": "lines" if len(trace["x"]) > 1 else "markers"}
        | {"marker": {"color": line_style(place)["color"]}, "visible": place < ZONES_AT_FIRST or "legendonly"}
        | trace
        | {"line": line_style(place) | trace.get("line", {})}
        for place, (zone, trace) in enumerate(zip(zones, traces, strict=True))
    ]
    alone = {
        zone: [{"visible": [other == zone or "legendonly" for other in zones]}, {"yaxis.autorange": True}]
        for zone in zones
    }
    meta = {"by_zone": alone, "otherwise": f"Only the {MOST_ZONES} largest zones are drawn."}
    return figure(styled, title, x, y, showlegend=True, meta=meta)


def _duration_curve(zone: pl.DataFrame) -> dict[str, Any]:
    ranked = zone.sort("price", descending=True)
    kept = np.unique(np.linspace(0, len(zone) - 1, CURVE_POINTS).round().astype(int))
    hours, prices = ranked["weight_hours"].cum_sum().gather(kept), ranked["price"].gather(kept).round(2)
    return {"x": [0, *hours], "y": [prices[0], *prices], "line": {"shape": "vh"}}


def zone_figures(study: Study, scenario: str) -> dict[str, go.Figure]:
    market = study.frame(
        """select zone, time, price, net_position_mw, consumption_mw, prices.weight_hours, base_mw
        from mart.zonal_prices as prices join mart.net_positions using (study, scenario, stage, time, zone)
        left join (select study, scenario, time, zone, net_position_mw as base_mw from mart.net_positions
            where stage = 'base_case') using (study, scenario, time, zone)
        where {own} and stage = 'market' order by zone, time""",
        scenario,
    ).filter(study.in_chosen_zones)
    if not len(market):
        return {}
    sizes = market.group_by("zone").agg(pl.col("consumption_mw").sum()).sort("consumption_mw", "zone", descending=True)
    zones, (means, averaged) = sizes["zone"].head(MOST_ZONES).to_list(), in_points(study, market, "zone")
    price_axis, cut = _price_axis(study, market.filter(pl.col("zone").is_in(zones))["price"].to_numpy())

    def over_time(column: str) -> list[dict[str, Any]]:
        return [
            {"x": own["time"].to_list(), "y": own[column].round(1).to_list()}
            for own in (means.filter(zone=zone) for zone in zones)
        ]

    curves = [_duration_curve(market.filter(zone=zone)) for zone in zones]
    figures = {
        "price_duration": _by_zone(
            zones, curves, f"Zonal prices, from the highest hour down{cut}", {"title": "Duration (hours)"}, price_axis
        ),
        "prices": _by_zone(zones, over_time("price"), f"Zonal prices{averaged}{cut}", study.time_axis, price_axis),
        "net_positions": _by_zone(
            zones,
            over_time("net_position_mw"),
            f"Net positions in the market{averaged}",
            study.time_axis,
            {"title": "Exports less imports (MW)"},
        ),
    }
    if not market["base_mw"].has_nulls():  # after Schönheit et al. 2020, fig. 6
        samples = (
            market.filter(zone=zone).gather_every(1 + market["time"].n_unique() // CURVE_POINTS) for zone in zones
        )
        pairs = [
            {"x": own["base_mw"].round().to_list(), "y": own["net_position_mw"].round().to_list(), "mode": "markers"}
            for own in samples
        ]
        drawn = _by_zone(
            zones,
            pairs,
            "Net positions: base case against market",
            {"title": "Base case (MW)"},
            {"title": "Market (MW)"},
        )
        ends = {f"{axis}{end}": mw for axis in "xy" for end, mw in enumerate(np.quantile(market["base_mw"], [0, 1]))}
        figures["base_case_positions"] = drawn.add_shape(
            type="line", line={"color": GREY, "width": 1}, layer="below", **ends
        )
    return figures


def stacked(technology: str, colour: str, times: list[str], mw: list[float], is_below: bool) -> dict[str, Any]:
    """What a technology gives is stacked above zero, and what it takes below."""
    shared = {"name": label(display_name(technology)), "legendgroup": technology, "x": times, "y": mw}
    if len(times) == 1:
        return shared | {"type": "bar", "marker": {"color": colour}}
    return shared | {
        "type": "scatter",
        "stackgroup": "below" if is_below else "above",
        "mode": "none",
        "fillcolor": colour,
    }


def generation_figures(study: Study, scenario: str) -> dict[str, go.Figure]:
    steps = study.frame(
        """select zone, technology, time, generation_mw, generation_mw * weight_hours as mwh
        from intermediate.shown_steps join intermediate.technology_steps using (run_id, step)
        where {own} and stage = final_stage""",
        scenario,
    ).filter(study.in_chosen_zones, (pl.col("mwh").abs() > 1e-3).any().over("zone", "technology"))
    if not len(steps):
        return {}
    totals = steps.group_by("technology", "zone").agg(pl.col("mwh").sum()).sort("zone")
    used = {name: colour for name, colour in study.colours.items() if name in totals["technology"]}
    scale, unit = (1e3, "G") if totals["mwh"].sum() > 1e4 else (1, "M")
    zones = study.by_node.filter(study.in_chosen_zones, scenario=scenario)["zone"].unique().sort()

    def bars(rows: pl.DataFrame) -> dict[str, list[Any]]:
        own = [rows.filter(technology=name) for name in used]
        return {
            "x": [list(map(label, each["zone"])) for each in own],
            "y": [(each["mwh"] / scale).round(2).to_list() for each in own],
            "showlegend": [bool(len(each)) for each in own],
        }

    def in_zone(zone: str, changes: dict[str, list[Any]]) -> list[dict[str, Any]]:
        return [changes, {} if zone in totals["zone"] else saying(f"Nothing generates in {label(zone)}.")]

    mix = [
        {"type": "bar", "name": label(display_name(name)), "marker": {"color": colour}, "x": x, "y": y}
        for (name, colour), x, y, _ in zip(used.items(), *bars(totals).values(), strict=True)
    ]
    means, averaged = in_points(study, steps.drop("mwh"), "zone", "technology")
    times = means["time"].unique().sort()
    takers = set(means.filter(pl.col("generation_mw") < -1e-3)["technology"])
    layers = [*((name, False) for name in used), *((name, True) for name in used if name in takers)]

    def stack(rows: pl.DataFrame) -> dict[str, list[Any]]:
        # The hour that autumn repeats has two rows.
        once = (
            rows.group_by("zone", "technology", "time")
            .mean()
            .group_by("technology", "time")
            .agg(pl.sum("generation_mw") / scale)
        )
        wide = once.pivot("technology", index="time", values="generation_mw")
        by_time = times.to_frame().join(wide, on="time", how="left", maintain_order="left")
        drawn, listed = [], []
        for place, (name, is_below) in enumerate(layers):
            values = by_time[name].fill_null(0) if name in by_time.columns else pl.Series([0.0])
            values = (values.clip(upper_bound=0) if is_below else values.clip(0)).round(2)
            drawn.append(values.to_list() if (values != 0).any() else [])
            listed.append(bool(drawn[place]) and not (is_below and drawn[list(used).index(name)]))
        return {"y": drawn, "showlegend": listed}

    areas = [
        stacked(name, used[name], times.to_list(), mw, is_below) | {"showlegend": is_listed}
        for (name, is_below), mw, is_listed in zip(layers, *stack(means).values(), strict=True)
    ]
    shared = {"barmode": "relative", "showlegend": True, "legend": {"traceorder": "reversed"}, "height": 480}
    return {
        "generation_mix": figure(
            mix,
            "Generation, after any redispatch",
            {"title": "Zone", "type": "category", "categoryorder": "category ascending"},
            {"title": f"Generation ({unit}Wh)"},
            meta={"by_zone": {zone: in_zone(zone, bars(totals.filter(zone=zone))) for zone in zones}},
            **shared,
        ),
        "dispatch": figure(
            areas,
            f"Dispatch, after any redispatch{averaged}",
            study.time_axis,
            {"title": f"Generation ({unit}W)"},
            meta={"by_zone": {zone: in_zone(zone, stack(means.filter(zone=zone))) for zone in zones}},
            **shared,
        ),
    }


def congestion_figure(study: Study, scenario: str) -> go.Figure | None:
    """The lines that the market overloads, and those whose limit binds in the end, under an outage or not."""
    lines = study.frame(
        """select line, from_zone, to_zone, coalesce(overloaded, 0) as overloaded, coalesce(binding, 0) as binding
        from (from mart.lines where {own})
        left join (select line, sum(weight_hours) as overloaded from mart.line_flows
            where {own} and stage = 'market' and overload_mw > 1e-3 group by line) using (line)
        left join (select line, sum(weight_hours) as binding from
            (select distinct line, time, weight_hours from mart.binding_limits where {own} and is_final) group by line)
            using (line)
        where overloaded > 0 or binding > 0
        order by coalesce(overloaded, 0) + coalesce(binding, 0) desc, line""",
        scenario,
    )
    if study.chosen_zones:
        lines = lines.filter(pl.any_horizontal(pl.col("from_zone", "to_zone").is_in(study.chosen_zones)))
    if not len(lines):
        return None
    kinds = {"overloaded": ("Overloaded by the market", VERMILION), "binding": ("At its limit in the end", ORANGE)}

    def bars(rows: pl.DataFrame) -> dict[str, list[Any]]:
        top = rows.head(MOST_LINES)
        return {"x": [top[kind].to_list() for kind in kinds], "y": [list(map(label, top["line"]))] * len(kinds)}

    first = bars(lines)
    traces = [
        {"type": "bar", "orientation": "h", "name": name, "marker": {"color": colour}, "x": x, "y": y}
        for (name, colour), x, y in zip(kinds.values(), first["x"], first["y"], strict=True)
    ]
    zones = study.by_node.filter(scenario=scenario)["zone"].unique()
    touching = {zone: lines.filter(pl.any_horizontal(pl.col("from_zone", "to_zone") == zone)) for zone in zones.sort()}
    by_zone = {
        zone: [bars(own), {} if len(own) else saying(f"No line of {label(zone)} is congested.")]
        for zone, own in touching.items()
    }
    y, legend = {"type": "category", "autorange": "reversed"}, {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"}
    return figure(
        traces,
        "The most congested lines",
        {"title": "Duration (hours)"},
        y,
        legend=legend,
        margin={"t": 85, "r": 20},
        height=480,
        meta={"by_zone": by_zone},
    )

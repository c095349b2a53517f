"""Figures that hold all of a study's scenarios."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
import polars as pl

from gridmart.reporting.study import Study
from gridmart.reporting.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PALETTE,
    PURPLE,
    SKY,
    VERMILION,
    figure,
    label,
    line_style,
    money_unit,
)
from gridmart.solvers.algebra.arrays import Floats
from gridmart.warehouse.results.warnings import NEGLIGIBLE_SHARE
from gridmart.warehouse.scenario.extract import places

SOME_MWH = 0.5
MOST_POINTS = 500
_PARTS = {
    "In redispatch": (ORANGE, "redispatch_cost"),
    "Redispatch penalties": (PURPLE, "redispatch_penalty_cost"),
    "Curtailment charge": (GREEN, "curtailment_cost"),
    "Lost load and dumping": (VERMILION, "lost_load_cost", "dumped_cost"),
    "Investment": (SKY, "investment_cost"),
}
_PARTIES = {
    "consumers": ("Consumers", BLUE),
    "producers": ("Producers", ORANGE),
    "storages": ("Storages", SKY),
    "congestion_rent": ("Congestion rent", GREEN),
    "redispatch": ("Redispatch", PURPLE),
}
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "triangle-down", "x")
_LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"}


def ranks_by_welfare(indicators: pl.DataFrame) -> bool:
    """With bids, a design could cut its cost by serving less."""
    return not indicators["net_welfare"].has_nulls()


def in_rank_order(indicators: pl.DataFrame) -> pl.DataFrame:
    """Best first, with the figure that ranks them as `loss`. Those that lose load are `short`, and come last."""
    loss = -pl.col("net_welfare") if ranks_by_welfare(indicators) else pl.col("total_cost")
    negligible_mwh = (NEGLIGIBLE_SHARE * pl.col("demand_mwh")).clip(SOME_MWH)
    ranked = indicators.with_columns(loss=loss, short=pl.col("lost_load_mwh") >= negligible_mwh)
    return ranked.sort("short", pl.col("loss").round(2), maintain_order=True)


def _extra(study: Study, ranked: pl.DataFrame, *columns: str) -> Floats:
    baseline = places(map(study.baseline_of, ranked["scenario"]), ranked["scenario"])
    values = ranked.select(pl.sum_horizontal(columns)).to_series().to_numpy()
    return np.asarray(values - values[baseline])


def _against(study: Study) -> str:
    return (
        f"against {label(next(iter(study.groups)))}" if len(study.groups) == 1 else "against each scenario's baseline"
    )


def _by_scenario(
    traces: list[dict[str, Any]], ranked: pl.DataFrame, title: str, x: dict[str, Any], **more: Any
) -> go.Figure:
    shared = {
        "type": "bar",
        "y": [label(name) for name in ranked["scenario"]],
        "orientation": "h",
        "hovertemplate": "%{x:,.2f}",
    }
    y = {"autorange": "reversed", "type": "category"}
    layout = {
        "barmode": "relative",
        "height": 170 + 34 * len(ranked),
        "legend": _LEGEND,
        "margin": {"t": 110 if len(traces) > 1 else 50, "r": 20, "b": 50},
    }
    return figure([shared | trace for trace in traces], title, x, y, **layout, **more)


def _signed(amount: float) -> str:
    scale, unit = money_unit(abs(amount))
    return f"{amount / scale:+,.{2 if scale > 1e3 else 1}f} {unit}".strip() if abs(amount) >= 0.05 else "0"


def _lost(row: dict[str, Any]) -> str:
    if row["short"]:
        return f"; loses {row['lost_load_mwh']:,.0f} MWh of load"
    return f"; its market loses {mwh:,.0f} MWh" if (mwh := row["market_lost_load_mwh"]) >= SOME_MWH else ""


def cost_figure(study: Study) -> go.Figure:
    """Differences between designs are small beside total cost, and beside its parts, so they are drawn alone."""
    ranked = in_rank_order(study.indicators)
    total, is_short = _extra(study, ranked, "loss"), ranked["short"].to_numpy()
    # The price of lost load must not shrink the others to nothing.
    framed = total[~is_short] if np.abs(total[~is_short]).max(initial=0) > 0.005 else total
    scale, unit = money_unit(np.abs(framed).max())
    low, high = min(framed.min(), 0) / scale, max(framed.max(), 0) / scale
    span = high - low if high - low > 1e-3 else 1.0
    marker = {
        "color": np.where(is_short, GREY, BLUE).tolist(),
        "pattern": {"shape": np.where(is_short, "/", "").tolist()},
    }
    notes = [
        {
            "x": np.clip(amount / scale, 0, high),
            "y": place,
            "text": _signed(amount) + _lost(row),
            "xanchor": "left",
            "showarrow": False,
            "xshift": 4,
            "bgcolor": "white",
        }
        for place, (amount, row) in enumerate(zip(total.tolist(), ranked.iter_rows(named=True), strict=True))
    ]
    what = "Welfare lost" if ranks_by_welfare(ranked) else "Extra cost"
    x = {"title": f"{what} ({unit}{study.money})", "range": [low - 0.02 * span, high + 0.5 * span]}
    bars = {"name": what, "x": (total / scale).tolist(), "marker": marker}
    return _by_scenario(
        [bars], ranked, f"{what} {_against(study)}, with mark-ups and assumed charges", x, annotations=notes
    )


def _parts_figure(study: Study) -> go.Figure:
    ranked = in_rank_order(study.indicators)
    parts = {name: (colour, _extra(study, ranked, *columns)) for name, (colour, *columns) in _PARTS.items()}
    parts = {
        "In the market": (BLUE, _extra(study, ranked, "loss") - sum(values for _, values in parts.values())),
        **parts,
    }
    scale, unit = money_unit(max(np.abs(values).max() for _, values in parts.values()))
    bars = [
        {"name": name, "x": (values / scale).tolist(), "marker": {"color": colour}}
        for place, (name, (colour, values)) in enumerate(parts.items())
        if place < 2 or np.abs(values).max() >= 0.5
    ]
    return _by_scenario(bars, ranked, "Where the difference arises", {"title": f"Difference ({unit}{study.money})"})


def _emissions_figure(study: Study) -> go.Figure:
    ranked = in_rank_order(study.indicators)
    bars = {"x": _extra(study, ranked, "emissions_t").tolist(), "marker": {"color": "#6b6b6b"}}
    base_t = ranked.filter(scenario=next(iter(study.groups)))["emissions_t"][0]
    title = f"CO2 {_against(study)}" + f", which emits {base_t:,.0f} t" * (len(study.groups) == 1)
    return _by_scenario([bars], ranked, title, {"title": "More CO2 (t)"})


def _zone_prices_figure(study: Study) -> go.Figure | None:
    zones = study.by_zone.filter(study.in_chosen_zones).drop_nulls("base_price")
    if not len(zones):
        return None
    traces = []
    for place, scenario in enumerate(study.indicators["scenario"]):
        own = zones.filter(scenario=scenario)
        marker = {"color": line_style(place)["color"], "symbol": _SYMBOLS[place % len(_SYMBOLS)], "size": 9}
        x, y = list(map(label, own["zone"])), own["base_price"].round(2).to_list()
        traces.append({"type": "scatter", "mode": "markers", "name": label(scenario), "x": x, "y": y, "marker": marker})
    x_axis = {"title": "Zone", "type": "category", "categoryorder": "category ascending"}
    y_axis = {"title": f"Mean price ({study.money} per MWh)"}
    return figure(traces, "Mean price by zone", x_axis, y_axis, showlegend=True, scattermode="group", scattergap=0.3)


def _renewables_figure(study: Study) -> go.Figure | None:
    """After Schönheit et al. 2020, figs 8 and 9."""
    steps = study.frame(
        """select scenario, variable_mw / 1000 as variable_gw, generation_cost_per_h,
            redispatch_mw / 1000 as redispatch_gw
        from (select scenario, run_id, step, sum(generation_mw + curtailed_mw) filter (variable) as variable_mw,
                sum(generation_cost_per_h) as generation_cost_per_h
            from intermediate.shown_steps join intermediate.technology_steps using (run_id, step)
            join (select run_id, technology, bool_and(variable) as variable from result.plants group by all)
                using (run_id, technology)
            where {own} and stage = final_stage group by all)
        join (select run_id, step, sum(volume_mw) as redispatch_mw from intermediate.stage_steps group by all)
            using (run_id, step)
        where variable_mw is not null order by run_id, step"""
    )
    if steps["variable_gw"].n_unique() < 3:
        return None
    scale, unit = money_unit(np.abs(steps["generation_cost_per_h"].to_numpy()).max())
    traces: list[dict[str, Any]] = []
    for place, scenario in enumerate(study.indicators["scenario"]):
        own = steps.filter(scenario=scenario)
        own = own.gather_every(1 + len(own) // MOST_POINTS)
        marker = {"color": PALETTE[place % len(PALETTE)], "size": 5, "opacity": 0.6}
        shared = {
            "type": "scatter",
            "mode": "markers",
            "name": label(scenario),
            "legendgroup": str(place),
            "marker": marker,
        }
        shared["x"] = own["variable_gw"].round(3).to_list()
        traces.append(shared | {"y": (own["generation_cost_per_h"] / scale).round(3).to_list()})
        traces.append(shared | {"y": own["redispatch_gw"].round(3).to_list(), "yaxis": "y2", "showlegend": False})
    x = {"title": "Wind, sun and rivers available (GW)", "anchor": "y2"}
    y = {"title": f"Cost ({unit}{study.money} an hour)", "domain": [0.44, 1]}
    below = {"title": {"text": "Redispatch (GW)"}, "domain": [0, 0.38], "gridcolor": "#e6e6e6"}
    return figure(traces, "Generation cost and redispatch against renewables", x, y, yaxis2=below, height=560)


def comparison_figures(study: Study) -> dict[str, go.Figure]:
    figures = {"cost": cost_figure(study)}
    if len(study.indicators) > 1:
        figures["cost_parts"] = _parts_figure(study)
        if study.indicators["emissions_t"].to_numpy().any():
            figures["emissions"] = _emissions_figure(study)
    if (prices := _zone_prices_figure(study)) is not None:
        figures["zone_prices"] = prices
    if (renewables := _renewables_figure(study)) is not None:
        figures["renewables"] = renewables
    return figures


def gains_figure(study: Study, scenario: str) -> go.Figure | None:
    """Its marks add up, over all zones, to the differences in real and in total cost."""
    gains = study.benefits.filter(study.in_chosen_zones, scenario=scenario)
    if not len(gains):
        return None
    gains = gains.with_columns(no_cost=-pl.col("markups").fill_null(0))
    scale, unit = money_unit(np.abs(gains.select(list(_PARTIES)).to_numpy()).max())
    bars = _PARTIES | ({"no_cost": ("Less mark-ups", GREY)} if (gains["no_cost"].abs() > 0.5).any() else {})
    styles: dict[str, dict[str, Any]] = {
        column: {"type": "bar", "name": name, "marker": {"color": colour}} for column, (name, colour) in bars.items()
    }
    marks = {
        "real_benefit": ("Gain in real costs", "diamond"),
        "total_benefit": ("With all that total cost counts", "circle-open"),
    }
    for column, (name, symbol) in marks.items():
        if column == "real_benefit" or ((gains[column] - gains["real_benefit"]).abs() > 0.5).any():
            marker = {"color": "black", "symbol": symbol, "size": 8}
            styles[column] = {"type": "scatter", "mode": "markers", "name": name, "marker": marker}

    def values(rows: pl.DataFrame) -> dict[str, list[Any]]:
        zones = list(map(label, rows["zone"]))
        return {"x": [zones] * len(styles), "y": [(rows[column] / scale).round(3).to_list() for column in styles]}

    traces = [style | {"x": x, "y": y} for style, x, y in zip(styles.values(), *values(gains).values(), strict=True)]
    meta = {
        "by_zone": {zone: [values(gains.filter(zone=zone)), {}] for zone in gains["zone"]},
        "otherwise": "Gains are counted by the zones of the data, so a split zone stays whole.",
    }
    title = f"Who gains against {label(study.baseline_of(scenario))}, with redispatch counted"
    x, y = {"title": "Zone", "type": "category"}, {"title": f"Gain ({unit}{study.money})"}
    return figure(traces, title, x, y, barmode="relative", legend=_LEGEND, margin={"t": 85, "r": 20}, meta=meta)

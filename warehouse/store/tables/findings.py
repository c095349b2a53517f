"""The tables of `result` that no solver fills."""

from gridmart.solvers.system.columns import Column, Tables, flag, integer, number, text, time

# A run's audit writes these. Each also has `run_id`.
AUDITED: Tables = {
    # How many rows of each table were stored, so that the loss of any shows.
    "row_counts": {"table_name": text(), "stored_rows": Column(sql_type="bigint")},
    "n1_replays": {"stage": text(), "step": integer(), "line": text(), "outage": text(), "overload_mw": number()},
    # Written by the gate, from load flows of its own: a line's flow after an outage gains lodf times each member's.
    "outage_factors": {
        "whole_grid": flag("False for the lines among a hybrid market's nodal zones."),
        "line": text(),
        "outage": text(),
        "member": text(),
        "lodf": number(),
        "grid_step": integer("The step that it holds in, if lines are out of service then; else null."),
    },
}
# Analyses on request. Each row also has the `run_id`, or else the `dataset_id`, that it belongs to.
ANALYSES: Tables = {
    "asset_schedules": {
        "asset": text("Its `plant`, or else its figures."),
        "prices": text("modelled or observed."),
        "time": time("The step's start, in UTC."),
        "weight_hours": number("Hours that the step counts for in totals."),
        "price": number("Where it stands; over several nodes, their mean by its capacity."),
        "output_mw": number("What it gives; negative for what an electrolyser takes."),
        "charge_mw": number("What a storage draws."),
        "available_mw": number("The most that it could give."),
        "revenue_per_h": number("What it is paid, less what it pays for power."),
        "cost_per_h": number(
            "Fuel, CO2, wear and starts, without mark-ups. What an electrolyser makes counts as negative."
        ),
        "capacity_mw": number("Its size."),
        "storage_mwh": number("Its storage; zero for none."),
    },
    "essential_cnecs": {
        "method": text("conditional or unconditional."),
        "impact_threshold": number("Outages that change a loading by less were screened out."),
        "line": text("The line's id."),
        "outage": text("The line or group that is out; null for the intact grid."),
    },
    "domain_facets": {
        "time": time("The step's start, in UTC."),
        "line": text("The critical network element."),
        "outage": text("The line or group that is out; null for the intact grid."),
        "direction": text("forward or reverse."),
        "ram_mw": number("The row's margin."),
    },
    "domain_ranges": {
        "time": time("The step's start, in UTC."),
        "hub": text("A zone of the region, or one end of a link."),
        "min_position_mw": number("The lowest net position that the domain allows."),
        "max_position_mw": number("The highest."),
    },
    "domain_exchanges": {
        "time": time("The step's start, in UTC."),
        "from_zone": text("The exporter."),
        "to_zone": text("The importer."),
        "max_exchange_mw": number("The most that they can trade while all other zones are at zero."),
    },
    "domain_slices": {
        "time": time("The step's start, in UTC."),
        "x_border": text("The first border, as FROM>TO."),
        "y_border": text("The second."),
        "vertex": integer("Counts counter-clockwise, from 0."),
        "x_mw": number("Exchange over the first border."),
        "y_mw": number("Exchange over the second."),
        "line": text(
            "The element that limits the edge to the next vertex; null if that side is open or a link limits it."
        ),
        "outage": text("Its outage."),
        "other_trade": text(
            "`as cleared` for a slice; `free` for the domain's projection, taken where that slice is flat.",
            earlier="'as cleared'",
        ),
    },
    "nodal_ptdfs": {
        "line": text("The line's id."),
        "node": text("Where a MW is injected."),
        "reference": text("Where it is withdrawn; null for all nodes of the island alike."),
        "ptdf": number("The flow that this puts on the line."),
    },
    "lodfs": {
        "line": text("The line's id."),
        "outage": text("The line or group that is out."),
        "member": text("The line itself, or one of the group's."),
        "lodf": number(
            "The share of the member's flow that moves to the line."
            " One that loses a circuit is scaled to its full rating."
        ),
    },
    "shift_keys": {
        "time": time("The step's start, in UTC."),
        "gsk": text("The shift key; `scenario` for the scenario's own mix by zone."),
        "zone": text("The bidding zone, or a part of it that clears apart."),
        "node": text("The node's id."),
        "share": number("Its share of a change in the zone's net position."),
    },
    "zonal_ptdfs": {
        "time": time("The step's start, in UTC."),
        "gsk": text("The shift key; `scenario` for the scenario's own mix by zone."),
        "line": text("The line's id."),
        "zone": text("The zone that exports a MW."),
        "reference": text("Where it is withdrawn; null for all nodes alike."),
        "ptdf": number("The flow that this puts on the line."),
    },
    "ptdf_statistics": {
        "line": text("The critical network element."),
        "from_zone": text("The exporter."),
        "to_zone": text("The importer."),
        "gsk": text("The shift key."),
        "observations": integer("Steps times outages, the intact grid included."),
        "mean_ptdf": number("The mean of the zone-to-zone PTDF over these."),
        "standard_deviation": number("Its standard deviation."),
        "p_value": number("Of a one-way ANOVA that all the shift keys have one mean; null if nothing varies."),
    },
}
# These belong to no run, and stay when runs are deleted.
_STUDY = {"study": text("The study's name.")}
_ZONE_STEP = {"time": time("The step's start, in UTC."), "zone": text("The bidding zone.")}
_REPLAYED = {**_STUDY, **_ZONE_STEP, "reference": text("The zone that spreads are counted from.")}
ISSUED: Tables = {
    "forecasts": {
        **_STUDY,
        "scenario": text("The scenario's name."),
        **_ZONE_STEP,
        "local_time": time("The step's start on the local clock."),
        "market_price": number("The shadow price in the model's market."),
        "net_position_mw": number("The market's exports less imports, without those to `options.uncoupled_zones`."),
        "forecast_price": number("The market's price, corrected by its recent errors and by earlier prices."),
        "low_price": number("The lower end of its 80% interval; null until there are two weeks of prices."),
        "high_price": number("The upper end."),
        "regression_price": number("The same regression without the model."),
        "day_before_price": number("The price at this time of the day before."),
        "known_by": time("Nothing that became known later went into it, in UTC."),
        "issued_at": time("When it was made, in UTC. If that is after `known_by`, it replays that morning."),
    },
    "forecast_outcomes": {
        **_STUDY,
        **_ZONE_STEP,
        "observed_price": number("The auction's price, once it is known."),
        "observed_net_position_mw": number("The auction's net position, once it is known."),
    },
    "replay_spreads": {
        **_REPLAYED,
        "observed_price": number("The auction's price."),
        "observed_spread": number("That less the reference's."),
        "explained_spread": number("The sum of the zone's contributions in `replay_drivers`."),
        "shadow_prices": text("`published`, or `inferred` from the spreads and the rows that bind."),
    },
    "replay_drivers": {
        **_REPLAYED,
        "line": text("The critical network element, as published."),
        "outage": text("Its contingency; null for the intact grid."),
        "ram_mw": number("The row's margin."),
        "shadow_price": number("Per MW of it, and hour."),
        "contribution": number("How far it puts the zone's price above the reference's."),
    },
    "replay_changes": {
        **_STUDY,
        **_ZONE_STEP,
        "change": text("The margin that was added."),
        "price_change": number("What it would have added to the zone's price."),
        "position_change_mw": number("And to its net position."),
        "cost_saving": number(
            "What the zone's plants would have saved, at their offers. The sum is the gain in welfare."
        ),
    },
}

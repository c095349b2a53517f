-- view: One row per scenario and zone or group of zones.
-- consumption_mwh: Demand served in the market.
-- net_export_mwh: Exports less imports in the market.
-- mean_price: What demand pays per MWh in the market.
-- base_price: The market's zonal price, as a plain mean over zones and time.
-- final_price: The same after redispatch, if there is any: the cost of one more MWh of demand then.
-- generation_cost: Of its plants, in the end.
-- curtailed_mwh: Curtailment in the end.
-- emissions_t: CO2 in the end.
-- redispatch_up_mwh: More output, or less charging, of its plants that are not variable.
-- redispatch_down_mwh: Less output, or more charging.
-- redispatch_cost: Final less market generation cost of its plants.
-- redispatch_cost_per_mwh: That per MWh moved up or down.
-- redispatch_cost_per_congestion_mwh: That per MWh of congestion_mwh.
-- congestion_hours: Hours in which the market's schedule overloads a line with both ends in it.
-- congestion_event_hours: The same, counting each line.
-- congestion_mwh: The scheduled energy that those lines cannot carry.
-- internal_rent: The congestion rent within it.
-- border_rent: Its share of the rent between it and the rest, as in `mart.surpluses`.
-- unit_cost: What demand pays, plus redispatch cost, less both rents, per MWh consumed (Cai, table 3-4).
-- markup_cost: The mark-ups in generation_cost.
-- redispatch_markup_cost: The mark-ups in redispatch_cost.
-- redispatch_volume_mwh: Up, down, and the curtailment that redispatch adds or undoes at each of its plants.
with members as (
    select distinct run_id, false as is_group, zone as area, zone from result.nodes
    union all
    select run_id, true, zone_group, zone from result.zone_groups
),

pairs as (
    select one.run_id, one.is_group, one.area, one.zone as zone_a, other.zone as zone_b
    from members as one
    join members as other on one.run_id = other.run_id and one.is_group = other.is_group and one.area = other.area and one.zone <= other.zone
),

by_zone as (
    select run_id, step, zone, price as market_price, consumption_mw, payment_per_h, net_position_mw from intermediate.zone_steps where stage = 'market'
    union all by name
    select run_id, step, zone, price as final_price
    from intermediate.zone_steps semi join (select run_id, step, final_stage as stage from intermediate.shown_steps) using (run_id, stage, step)
    union all by name
    select run_id, step, zone, generation_cost_per_h, markup_cost_per_h, curtailed_mw, emissions_t_per_h
    from intermediate.technology_steps semi join (select run_id, step, final_stage as stage from intermediate.shown_steps) using (run_id, stage, step)
    union all by name
    select
        run_id, step, zone, sum(up_mw) as up_mw, sum(down_mw) as down_mw, sum(volume_mw) as volume_mw,
        sum(redispatch_cost_per_h) as redispatch_cost_per_h, sum(markup_cost_per_h) as redispatch_markup_per_h
    from intermediate.plant_moves group by run_id, step, zone
),

parts as (
    select * exclude (zone) from by_zone join members using (run_id, zone)
    union all by name
    select run_id, step, is_group, area, sum(overloaded_lines) as overloaded_lines, sum(overload_mw) as overload_mw
    from intermediate.border_steps join pairs using (run_id, zone_a, zone_b)
    where stage = 'market'
    group by run_id, step, is_group, area
    union all by name
    select run_id, step, is_group, area, rent_per_h from intermediate.border_rents join pairs using (run_id, zone_a, zone_b)
),

totals as (
    select
        study, scenario, latest_run_id as run_id, is_group, area,
        sum(consumption_mw * weight_hours) as consumption_mwh,
        sum(net_position_mw * weight_hours) as net_export_mwh,
        sum(payment_per_h * weight_hours) as payment,
        weighted_avg(market_price, weight_hours) as base_price,
        weighted_avg(final_price, weight_hours) as final_price,
        coalesce(sum(generation_cost_per_h * weight_hours), 0) as generation_cost,
        sum(markup_cost_per_h * weight_hours) as markup_cost,
        coalesce(sum(redispatch_markup_per_h * weight_hours), 0 * markup_cost) as redispatch_markup_cost,
        coalesce(sum(volume_mw * weight_hours), 0) as redispatch_volume_mwh,
        coalesce(sum(curtailed_mw * weight_hours), 0) as curtailed_mwh,
        coalesce(sum(emissions_t_per_h * weight_hours), 0) as emissions_t,
        coalesce(sum(up_mw * weight_hours), 0) as redispatch_up_mwh,
        coalesce(sum(down_mw * weight_hours), 0) as redispatch_down_mwh,
        coalesce(sum(redispatch_cost_per_h * weight_hours), 0) as redispatch_cost,
        coalesce(sum(weight_hours) filter (overloaded_lines > 0), 0) as congestion_hours,
        coalesce(sum(overloaded_lines * weight_hours), 0) as congestion_event_hours,
        coalesce(sum(overload_mw * weight_hours), 0) as congestion_mwh,
        coalesce(sum(rent_per_h * weight_hours), 0) as internal_rent
    from parts
    join intermediate.shown_steps using (run_id, step)
    group by study, scenario, latest_run_id, is_group, area
),

rents as (
    select run_id, is_group, area, sum(congestion_rent) as rent from mart.surpluses join members using (run_id, zone) group by run_id, is_group, area
)

select
    study, scenario, run_id, is_group, area, consumption_mwh, net_export_mwh,
    payment / nullif(consumption_mwh, 0) as mean_price,
    base_price, final_price, generation_cost, curtailed_mwh, emissions_t, redispatch_up_mwh, redispatch_down_mwh, redispatch_cost,
    if(redispatch_up_mwh + redispatch_down_mwh > 1e-3, redispatch_cost / (redispatch_up_mwh + redispatch_down_mwh), null) as redispatch_cost_per_mwh,
    if(congestion_mwh > 1e-3, redispatch_cost / congestion_mwh, null) as redispatch_cost_per_congestion_mwh,
    congestion_hours, congestion_event_hours, congestion_mwh,
    if(rent is null, null, internal_rent) as internal_rent,
    rent - internal_rent as border_rent,
    (payment + redispatch_cost - rent) / nullif(consumption_mwh, 0) as unit_cost,
    markup_cost, redispatch_markup_cost, redispatch_volume_mwh
from totals
left join rents using (run_id, is_group, area)

-- view: One row per group of zones: the same as `mart.zone_indicators`, with the borders among its zones counted as within.
-- mean_price_difference: The mean gap between two of its zones' market prices (Weinhold 2022, table 6.4); null for one zone.
with gaps as (
    select steps.latest_run_id as run_id, one.zone_group, weighted_avg(abs(a.price - b.price), steps.weight_hours) as mean_price_difference
    from result.zone_groups as one
    join result.zone_groups as other on one.run_id = other.run_id and one.zone_group = other.zone_group and one.zone < other.zone
    join intermediate.zone_steps as a on one.run_id = a.run_id and a.stage = 'market' and one.zone = a.zone
    join intermediate.zone_steps as b on a.run_id = b.run_id and b.stage = 'market' and a.step = b.step and other.zone = b.zone
    join intermediate.shown_steps as steps on a.run_id = steps.run_id and a.step = steps.step
    group by steps.latest_run_id, one.zone_group
)

select
    study, scenario, run_id, zone_group, mean_price_difference,
    consumption_mwh, net_export_mwh, mean_price, base_price, final_price, generation_cost, curtailed_mwh, emissions_t,
    redispatch_up_mwh, redispatch_down_mwh, redispatch_cost, redispatch_cost_per_mwh, redispatch_cost_per_congestion_mwh,
    congestion_hours, congestion_event_hours, congestion_mwh, internal_rent, border_rent, unit_cost,
    markup_cost, redispatch_markup_cost, redispatch_volume_mwh
from (select *, area as zone_group from intermediate.area_indicators where is_group)
left join gaps using (run_id, zone_group)

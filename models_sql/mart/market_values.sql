-- view: One row per stage, zone and technology: what its output is worth at the prices of its nodes.
-- generation_mwh: Output; for storages, their discharge.
-- market_value: Revenue per MWh of that; null without any.
-- value_factor: That as a share of its zone's mean price over time.
with earned as (
    select
        study, scenario, latest_run_id, stage, zone, technology, stage = final_stage as is_final,
        sum(generation_mw * weight_hours) as generation_mwh,
        sum(revenue_per_h * weight_hours) as revenue
    from intermediate.earnings
    join intermediate.shown_steps using (run_id, step)
    group by study, scenario, latest_run_id, stage, zone, technology, is_final
),

means as (
    select latest_run_id, stage, zone, stage = final_stage as is_final, weighted_avg(price, weight_hours) as mean_price
    from intermediate.zone_steps
    join intermediate.shown_steps using (run_id, step)
    group by latest_run_id, stage, zone, is_final
)

select
    study, scenario, latest_run_id as run_id, stage, zone, technology, generation_mwh,
    if(generation_mwh > 1e-6, revenue / generation_mwh, null) as market_value,
    market_value / nullif(mean_price, 0) as value_factor,
    is_final
from earned
join means using (latest_run_id, stage, zone, is_final)

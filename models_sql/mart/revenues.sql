-- view: One row per stage, zone and technology, at the prices of its nodes. Plants are paid those of the market.
-- revenue: Price times output; null for a given dispatch.
-- generation_cost: Fuel, CO2, fixed and start-up costs, and mark-ups.
-- charging_cost: Price times charging.
-- margin: Revenue less both costs.
-- markup_cost: The mark-ups in generation_cost. The real margin is higher by these.
select
    study, scenario, latest_run_id as run_id, stage, zone, technology,
    sum(revenue_per_h * weight_hours) as revenue,
    sum(generation_cost_per_h * weight_hours) as generation_cost,
    sum(charging_cost_per_h * weight_hours) as charging_cost,
    revenue - generation_cost - charging_cost as margin,
    sum(markup_cost_per_h * weight_hours) as markup_cost,
    stage = final_stage as is_final
from intermediate.earnings
join intermediate.shown_steps using (run_id, step)
group by study, scenario, latest_run_id, stage, zone, technology, is_final

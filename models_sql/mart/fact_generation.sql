-- view: One row per scenario, stage, time, zone and technology. A market value is revenue over generation_mwh.
-- generation_mwh: Output; for a storage, its discharge.
-- curtailed_mwh: What variable plants could give and did not.
-- generation_cost: Fuel, CO2, fixed and start-up costs, and mark-ups.
-- emissions_t: CO2.
-- markup_cost: The mark-ups in generation_cost.
-- revenue: Price times output, at its nodes.
-- charging_cost: Price times charging.
-- capacity_mwh: What its capacity could give if all were available.
-- available_mwh: The most that it could give.
select
    scenario_key,
    stage as stage_key,
    time_key,
    zone as zone_key,
    technology as technology_key,
    stage = final_stage as is_final,
    weight_hours,
    sum(generation_mw) * weight_hours as generation_mwh,
    sum(curtailed_mw) * weight_hours as curtailed_mwh,
    sum(generation_cost_per_h) * weight_hours as generation_cost,
    sum(emissions_t_per_h) * weight_hours as emissions_t,
    sum(markup_cost_per_h) * weight_hours as markup_cost,
    sum(revenue_per_h) * weight_hours as revenue,
    sum(charging_cost_per_h) * weight_hours as charging_cost,
    sum(capacity_mw) * weight_hours as capacity_mwh,
    sum(available_mw) * weight_hours as available_mwh
from intermediate.earnings
join intermediate.star_steps using (run_id, step)
group by scenario_key, stage, time_key, zone, technology, is_final, weight_hours

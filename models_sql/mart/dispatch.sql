-- view: One row per stage, time and plant.
-- generation_mwh: generation_mw times weight_hours, so that steps of any length add up.
-- curtailed_mwh: curtailed_mw times weight_hours, so that steps of any length add up.
-- available_mwh: available_mw times weight_hours, so that steps of any length add up.
-- generation_cost: generation_cost_per_h times weight_hours, so that steps of any length add up.
-- emissions_t: emissions_t_per_h times weight_hours, so that steps of any length add up.
-- markup_cost: The mark-ups in generation_cost.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    plants.stage,
    steps.time,
    plants.plant,
    plants.node,
    plants.zone,
    plants.technology,
    plants.generation_mw,
    plants.curtailed_mw,
    plants.available_mw,
    plants.marginal_cost,
    plants.generation_cost_per_h,
    plants.emissions_t_per_h,
    plants.online,
    plants.started,
    plants.reserve_up_mw,
    plants.reserve_down_mw,
    plants.response_mw,
    steps.weight_hours,
    plants.shadow_price,
    plants.stage = steps.final_stage as is_final,
    plants.generation_mw * steps.weight_hours as generation_mwh,
    plants.curtailed_mw * steps.weight_hours as curtailed_mwh,
    plants.available_mw * steps.weight_hours as available_mwh,
    plants.generation_cost_per_h * steps.weight_hours as generation_cost,
    plants.emissions_t_per_h * steps.weight_hours as emissions_t,
    plants.markup_cost_per_h * steps.weight_hours as markup_cost
from intermediate.plant_steps as plants
join intermediate.shown_steps as steps on plants.run_id = steps.run_id and plants.step = steps.step

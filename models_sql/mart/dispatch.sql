-- view: One row per stage, time and plant.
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
    plants.shadow_price
from intermediate.plant_steps as plants
join intermediate.shown_steps as steps on plants.run_id = steps.run_id and plants.step = steps.step

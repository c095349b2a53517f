-- view: One row per scenario, stage, time and plant.
-- generation_mwh: Output; for a storage, its discharge.
-- curtailed_mwh: What variable plants could give and did not.
-- generation_cost: Fuel, CO2, fixed and start-up costs, and mark-ups.
-- emissions_t: CO2.
-- available_mwh: The most that it could give.
-- markup_cost: The mark-ups in generation_cost.
select
    steps.scenario_key,
    plants.stage as stage_key,
    steps.time_key,
    plant_keys.thing_key as plant_key,
    node_keys.thing_key as node_key,
    plants.zone as zone_key,
    plants.technology as technology_key,
    plants.stage = steps.final_stage as is_final,
    steps.weight_hours,
    plants.generation_mw * steps.weight_hours as generation_mwh,
    plants.curtailed_mw * steps.weight_hours as curtailed_mwh,
    plants.generation_cost_per_h * steps.weight_hours as generation_cost,
    plants.emissions_t_per_h * steps.weight_hours as emissions_t,
    plants.available_mw * steps.weight_hours as available_mwh,
    plants.markup_cost_per_h * steps.weight_hours as markup_cost
from intermediate.plant_steps as plants
join intermediate.star_steps as steps on plants.run_id = steps.run_id and plants.step = steps.step
-- Every key exists. As inner joins, DuckDB may first pair each plant with each node and step.
left join intermediate.star_things as plant_keys on plants.run_id = plant_keys.run_id and plant_keys.kind = 'plant' and plants.plant = plant_keys.id
left join intermediate.star_things as node_keys on plants.run_id = node_keys.run_id and node_keys.kind = 'node' and plants.node = node_keys.id

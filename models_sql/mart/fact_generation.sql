-- view: One row per scenario, stage, time, zone and technology.
-- generation_mwh: Output; for a storage, its discharge.
-- curtailed_mwh: What variable plants could give and did not.
-- generation_cost: Fuel, CO2, fixed and start-up costs.
-- emissions_t: CO2.
select
    steps.scenario_key,
    mix.stage as stage_key,
    steps.time_key,
    mix.zone as zone_key,
    mix.technology as technology_key,
    mix.stage = steps.final_stage as is_final,
    steps.weight_hours,
    mix.generation_mw * steps.weight_hours as generation_mwh,
    mix.curtailed_mw * steps.weight_hours as curtailed_mwh,
    mix.generation_cost_per_h * steps.weight_hours as generation_cost,
    mix.emissions_t_per_h * steps.weight_hours as emissions_t
from intermediate.technology_steps as mix
join intermediate.star_steps as steps on mix.run_id = steps.run_id and mix.step = steps.step

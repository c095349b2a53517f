-- view: One row per stage, zone and technology.
-- generation_mwh: Output; for storages, their discharge.
-- curtailed_mwh: What variable plants could give and did not.
-- generation_cost: Fuel, CO2, fixed and start-up costs, and mark-ups.
-- emissions_t: CO2.
-- markup_cost: The mark-ups in generation_cost.
select
    steps.study,
    steps.scenario,
    steps.latest_run_id as run_id,
    mix.stage,
    mix.zone,
    mix.technology,
    sum(mix.generation_mw * steps.weight_hours) as generation_mwh,
    sum(mix.curtailed_mw * steps.weight_hours) as curtailed_mwh,
    sum(mix.generation_cost_per_h * steps.weight_hours) as generation_cost,
    sum(mix.emissions_t_per_h * steps.weight_hours) as emissions_t,
    mix.stage = steps.final_stage as is_final,
    sum(mix.markup_cost_per_h * steps.weight_hours) as markup_cost
from intermediate.technology_steps as mix
join intermediate.shown_steps as steps on mix.run_id = steps.run_id and mix.step = steps.step
group by steps.study, steps.scenario, steps.latest_run_id, mix.stage, mix.zone, mix.technology, is_final

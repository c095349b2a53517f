-- per_run: One row per run, stage, step, zone and technology.
select
    run_id,
    stage,
    step,
    zone,
    technology,
    sum(generation_mw) as generation_mw,
    sum(curtailed_mw) as curtailed_mw,
    sum(generation_cost_per_h) as generation_cost_per_h,
    sum(markup_cost_per_h) as markup_cost_per_h,
    sum(emissions_t_per_h) as emissions_t_per_h
from intermediate.plant_steps
group by run_id, stage, step, zone, technology

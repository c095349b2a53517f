-- check: One row per stage, plant and window, or rolling run, that uses more than its full-load hours allow.
-- scope: linked
select
    run_id, stage, plant, min(step) as first_step,
    sum(generation_mw * duration_hours) as energy_mwh,
    full_load_hours * capacity_mw * sum(duration_hours) / 8760 as allowed_mwh
from result.dispatch
join result.plants using (run_id, plant)
join intermediate.step_links using (run_id, step)
anti join (from result.stages where recipe = 'given') using (run_id, stage)
where full_load_hours is not null
group by run_id, stage, plant, linked_group, full_load_hours, capacity_mw
having energy_mwh > allowed_mwh + 1e-3

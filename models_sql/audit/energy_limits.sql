-- check: One row per stage, plant and window, or rolling run, whose energy is outside its share of the plant's limits,
-- though its last window could have come nearer.
-- scope: linked
with windows as (
    select
        run_id, stage, plant, linked_group, if(stage = 'redispatch', redispatch_window, window_index) as plan, min(step) as first_step,
        sum(generation_mw * energy_hours) as energy_mwh,
        sum(min_mean_mw * energy_hours) as least_mwh,
        sum(max_mean_mw * energy_hours) as most_mwh,
        sum((highest_mw - generation_mw) * energy_hours) as room_up_mwh,
        sum((generation_mw - lowest_mw) * energy_hours) as room_down_mwh
    from intermediate.plant_bounds
    join intermediate.step_links using (run_id, step)
    anti join (from result.stages where recipe = 'given') using (run_id, stage)
    where coalesce(min_mean_mw, max_mean_mw) is not null and (stage <> 'redispatch' or redispatchable or variable)
    group by run_id, stage, plant, linked_group, plan
)

select run_id, stage, plant, min(first_step) as first_step, sum(energy_mwh) as total_mwh, sum(least_mwh) as min_mwh, sum(most_mwh) as max_mwh
from windows
group by run_id, stage, plant, linked_group
having
    (total_mwh < min_mwh - 1e-3 and arg_max(room_up_mwh, plan) > 1e-3)
    or (total_mwh > max_mwh + 1e-3 and arg_max(room_down_mwh, plan) > 1e-3)

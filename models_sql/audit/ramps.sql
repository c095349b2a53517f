-- check: One row per stage, step and plant that changes its output faster than it can. A start or stop may jump by the minimum output.
with changes as (
    select
        run_id, stage, step, plant, started, stopped,
        generation_mw - lag(generation_mw) over (partition by run_id, stage, plant, stretch order by step) as change_mw,
        max(min_mw) over (partition by run_id, stage, plant) as jump_mw,
        ramp_up_mw_per_h * duration_hours as up_mw,
        ramp_down_mw_per_h * duration_hours as down_mw
    from result.dispatch
    join result.plants using (run_id, plant)
    join intermediate.step_links using (run_id, step)
    where coalesce(ramp_up_mw_per_h, ramp_down_mw_per_h) is not null and (stage <> 'redispatch' or redispatchable)
)

select run_id, stage, step, plant, change_mw, up_mw, down_mw
from changes
where change_mw > up_mw + started * greatest(jump_mw - up_mw, 0) + 1e-3 or -change_mw > down_mw + stopped * greatest(jump_mw - down_mw, 0) + 1e-3

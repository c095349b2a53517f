-- check: One row per stage, step and plant that changes its output faster than it can. A start or stop may jump by the
-- minimum output, an outage by any amount, and a plant follows a bound that moves faster than it can.
-- scope: run
with changes as (
    select
        run_id, stage, step, plant, started, stopped, generation_mw,
        generation_mw - lag(generation_mw) over unit as change_mw,
        max(min_mw) over (partition by run_id, stage, plant) as jump_mw,
        ramp_up_mw_per_h * duration_hours as up_mw,
        ramp_down_mw_per_h * duration_hours as down_mw,
        (lag(in_outage) over unit and not committed)
        or (generation_mw <= lowest_mw + 1e-3 and greatest(min_mw, must_run_mw) > lag(greatest(min_mw, must_run_mw)) over unit) as excused_up,
        in_outage or (generation_mw >= highest_mw - 1e-3 and available_mw < lag(available_mw) over unit) as excused_down
    from intermediate.plant_bounds
    join intermediate.step_links using (run_id, step)
    where coalesce(ramp_up_mw_per_h, ramp_down_mw_per_h) is not null and (stage <> 'redispatch' or redispatchable)
    window unit as (partition by run_id, stage, plant, stretch order by step)
)

select run_id, stage, step, plant, change_mw, up_mw, down_mw
from changes
where
    (change_mw > up_mw + started * greatest(jump_mw - up_mw, 0) + 1e-3 and not excused_up)
    or (-change_mw > down_mw + stopped * greatest(jump_mw - down_mw, 0) + 1e-3 and not excused_down)

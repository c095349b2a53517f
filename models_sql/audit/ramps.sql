-- check: One row per stage, step and plant or link that changes its power faster than it can. A start or stop has limits of its
-- own, an outage allows any change, and a plant follows a bound that moves faster than it can.
-- Also one per such link that forgoes a gain, though no ramp holds it back.
-- scope: linked
with changes as (
    select
        run_id, stage, step, plant, started, stopped, start_max_mw, stop_max_mw, start_min_mw, stop_min_mw,
        online - started as staying,
        generation_mw - coalesce(lag(generation_mw) over unit, if(window_index = 0, initial_output_mw, null)) as change_mw,
        max(min_mw) over (partition by run_id, stage, plant) as jump_mw,
        ramp_up_mw_per_h * ramp_hours as up_mw,
        ramp_down_mw_per_h * ramp_hours as down_mw,
        (lag(in_outage, 1, false) over unit and not committed)
        or (generation_mw <= lowest_mw + 1e-3 and greatest(min_mw, nullif(must_run_mw, 0)) > lag(greatest(min_mw, nullif(must_run_mw, 0)), 1, '-inf') over unit) as excused_up,
        in_outage or (generation_mw >= highest_mw - 1e-3 and available_mw < lag(available_mw, 1, 'inf') over unit) as excused_down
    from intermediate.plant_bounds
    join intermediate.step_links using (run_id, step)
    anti join (from result.stages where recipe = 'given') using (run_id, stage)
    where coalesce(ramp_up_mw_per_h, ramp_down_mw_per_h) is not null and (stage <> 'redispatch' or redispatchable)
    window unit as (partition by run_id, stage, plant, linked_group order by step)
),

-- What binds in a rolling window's look-ahead is not stored.
unhindered_links as (
    select run_id, stage, step, link, change_mw
    from intermediate.link_changes
    join intermediate.step_links using (run_id, step, linked_group)
    join intermediate.run_settings using (run_id)
    semi join (from intermediate.checked_stages where check_name = 'audit.link_prices' and skip_reason is null) using (run_id, stage)
    qualify
        coalesce(min(room_mw) over (partition by run_id, stage, link, linked_group order by step rows between current row and 1 following) > 1e-3, true)
        and not (horizon_mode = 'rolling' and step = max(step) over (partition by run_id, stage, link, if(stage = 'redispatch', redispatch_window, window_index)))
)

select run_id, stage, step, plant, change_mw, up_mw, down_mw
from changes
where
    (change_mw > staying * up_mw + started * coalesce(start_max_mw, greatest(jump_mw, up_mw)) - stopped * stop_min_mw + 1e-3 and not excused_up)
    or (-change_mw > staying * down_mw + stopped * coalesce(stop_max_mw, greatest(jump_mw, down_mw)) - started * start_min_mw + 1e-3 and not excused_down)
union all
select run_id, stage, step, link, change_mw, null, null from intermediate.link_changes where room_mw < -1e-3
union all
select run_id, stage, step, link, change_mw, null, null
from unhindered_links
join intermediate.link_directions using (run_id, stage, step, link)
where (shadow_price > marginal_cost + 1e-3 and sent_mw < most_mw - 1e-2) or (shadow_price < marginal_cost - 1e-3 and sent_mw > least_mw + 1e-2)

-- check: One row per stage, step and unit that is partly on though binary, starts uncounted, or without an outage cuts a
-- minimum time short or ignores its must-run.
-- scope: linked
with units as (
    select
        run_id, stage, step, plant, linked_group, online, started, stopped, is_binary, must_run,
        if(window_index = 0 and step = min(step) over (partition by run_id), (on_hours_before > 0)::integer, null) as online_at_first,
        available_mw < min_mw - 1e-9 as cannot_run,
        greatest(ceil(min_up_hours / ramp_hours - 1e-9)::integer - 1, 0) as further_up_steps,
        ceil(min_down_hours / ramp_hours - 1e-9)::integer as down_steps,
        greatest(down_steps - 1, 0) as further_down_steps
    from result.dispatch
    join result.plants using (run_id, plant)
    join intermediate.step_links using (run_id, step)
    anti join (from result.stages where recipe = 'given') using (run_id, stage)
    where committed
),

recent as (
    select
        *,
        coalesce(lag(online) over unit, online_at_first) as online_before,
        sum(started) over (unit rows between further_up_steps preceding and current row) as recent_starts,
        sum(stopped) over (unit rows between further_down_steps preceding and current row) as recent_stops,
        bool_or(cannot_run) over (unit rows between further_up_steps preceding and current row) as recent_outage,
        bool_or(cannot_run or online_at_first = 0) over (unit rows between down_steps preceding and current row) as may_rest
    from units
    window unit as (partition by run_id, stage, plant, linked_group order by step)
)

select run_id, stage, step, plant, online, online_before, recent_starts, recent_stops
from recent
where
    online not between -1e-5 and 1 + 1e-5
    or (is_binary and abs(online - round(online)) > 1e-5)
    or abs(online - online_before - started + stopped) > 1e-5
    or (recent_starts > online + 1e-5 and not recent_outage)
    or recent_stops > 1 - online + 1e-5
    or (must_run and online < 1 - 1e-5 and not coalesce(may_rest, false))

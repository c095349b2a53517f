-- check: One row per stage, step and plant with a shadow price that no set point, and no ramp or energy limit at its bound, explains.
-- scope: linked
with priced as (
    select distinct run_id, stage, plant, by_ramps, by_energy
    from result.dispatch
    join intermediate.plant_ties using (run_id, stage, plant)
    where abs(shadow_price) > 1e-3 and not by_others
),

steps as (
    select
        run_id, stage, step, plant, shadow_price, by_ramps, by_energy, committed, horizon_mode,
        generation_mw - coalesce(lag(generation_mw) over in_order, if(window_index = 0, initial_output_mw, null)) as change_mw,
        change_mw > ramp_up_mw_per_h * ramp_hours - 1e-3 or -change_mw > ramp_down_mw_per_h * ramp_hours - 1e-3 as at_ramp,
        greatest(
            sum((generation_mw - full_load_hours * capacity_mw / 8760) * duration_hours) over tied,
            sum((generation_mw - max_mean_mw) * energy_hours) over tied,
            sum((min_mean_mw - generation_mw) * energy_hours) over tied
        ) > -1e-3 as spent,
        coalesce(fixed_output, false) as is_fixed,
        step = max(step) over (partition by run_id, stage, plant, if(stage = 'redispatch', redispatch_window, window_index)) as ends_window,
        linked_group
    from result.dispatch
    join priced using (run_id, stage, plant)
    join result.plants using (run_id, plant)
    join intermediate.step_links using (run_id, step)
    join intermediate.run_settings using (run_id)
    left join intermediate.fixed_plants using (run_id, stage, step, plant)
    window tied as (partition by run_id, stage, plant, linked_group), in_order as (tied order by step)
)

select run_id, stage, step, plant, shadow_price
from steps
qualify
    abs(shadow_price) > 1e-3 and not is_fixed
    -- What binds in a rolling window's look-ahead is not stored, and a unit's ramp shrinks with its share that is on.
    and not (by_energy and (spent or horizon_mode = 'rolling'))
    and not (by_ramps and (committed or (ends_window and horizon_mode = 'rolling')))
    and not coalesce(bool_or(at_ramp) over (partition by run_id, stage, plant, linked_group order by step rows between current row and 1 following), false)

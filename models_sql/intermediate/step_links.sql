-- view: One row per run and step, with its group of linked steps: a window, or a whole rolling run.
-- redispatch_window: Numbers the plans of redispatch, which may be several to a window.
with timed as (
    select
        steps.*, settings.horizon_mode,
        floor((sum(duration_hours) over (partition by steps.run_id, window_index order by step) - duration_hours) / settings.redispatch_hours + 1e-9) as loop
    from result.steps as steps
    join intermediate.run_settings as settings on steps.run_id = settings.run_id
)

select
    run_id, step, duration_hours, ramp_hours, energy_hours, window_index,
    if(horizon_mode = 'rolling', 0, window_index) as linked_group,
    dense_rank() over (partition by run_id order by window_index, loop) - 1 as redispatch_window
from timed

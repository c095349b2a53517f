-- view: One row per run and step, with the stretch of steps that are tied together: a window, or a whole rolling run.
select
    steps.run_id, steps.step, steps.duration_hours, steps.ramp_hours, steps.energy_hours, steps.window_index,
    if(settings.horizon_mode = 'rolling', 0, steps.window_index) as stretch
from result.steps as steps
join intermediate.run_settings as settings on steps.run_id = settings.run_id

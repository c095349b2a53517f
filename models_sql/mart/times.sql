-- view: One row per scenario and time.
-- local_date: The day, in the data set's time zone.
-- local_hour: The hour of that day, from 0.
-- local_weekday: 1 for Monday to 7 for Sunday.
select
    study,
    scenario,
    run_id,
    time,
    local_time,
    local_time::date as local_date,
    hour(local_time) as local_hour,
    isodow(local_time) as local_weekday,
    duration_hours,
    weight_hours,
    sample_half
from intermediate.shown_steps
join (select run_id, step, sample_half from result.steps) using (run_id, step)

-- view: One row per run and step, whatever the run's status.
select
    runs.study,
    runs.scenario,
    runs.run_id,
    runs.run_id as latest_run_id,
    runs.status,
    runs.appends,
    steps.step,
    steps.time,
    steps.local_time,
    steps.duration_hours,
    steps.weight_hours
from meta.runs as runs
join result.steps as steps on runs.run_id = steps.run_id

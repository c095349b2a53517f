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
    steps.weight_hours,
    stages.final_stage
from meta.runs as runs
join result.steps as steps on runs.run_id = steps.run_id
left join (
    select run_id, arg_max(stage, list_position(['base_case', 'market', 'redispatch'], stage)) as final_stage from result.stages group by run_id
) as stages on runs.run_id = stages.run_id

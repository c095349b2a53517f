-- table: One row per scenario and step that the marts show: its latest published run, and where that
-- adds a period, the steps of earlier runs that it does not cover.
with runs as (
    select study, scenario, run_id, appends, min(time) as first_time, max(time + to_seconds(3600 * duration_hours)) as end_time
    from intermediate.published_steps
    group by study, scenario, run_id, appends
),

shown as (
    select *, max(run_id) over scenario_runs as latest_run_id
    from runs
    window scenario_runs as (partition by study, scenario)
    qualify run_id >= coalesce(max(run_id) filter (not appends) over scenario_runs, 0)
)

select
    steps.study,
    steps.scenario,
    steps.run_id,
    shown.latest_run_id,
    steps.step,
    steps.time,
    steps.local_time,
    steps.duration_hours,
    steps.weight_hours,
    steps.final_stage
from intermediate.published_steps as steps
join shown on steps.run_id = shown.run_id
anti join shown as later
    on
        steps.study = later.study and steps.scenario = later.scenario and steps.run_id < later.run_id
        and steps.time >= later.first_time and steps.time < later.end_time
order by steps.run_id, steps.step

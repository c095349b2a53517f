-- view: One row per scenario, with its settings.
-- first_time: Its first step, in UTC.
-- last_time: Its last step.
-- hours: The hours that it covers.
-- security: n-0, n-1 or curative.
-- gsk: The flow-based shift key.
-- min_ram: The flow-based floor under RAMs.
-- is_baseline: Whether the study compares the others with it.
-- sort_order: Its place in the study file, from 1.
-- currency: The data set's `options.currency`; null if it names none.
-- baseline: The scenario that it is compared with: its own `baseline`, or else the study's.
with shown as (
    select latest_run_id as run_id, min(time) as first_time, max(time) as last_time, sum(weight_hours) as hours
    from intermediate.shown_steps
    group by latest_run_id
)

select
    runs.study,
    runs.scenario,
    runs.run_id,
    parsed.market,
    runs.settings ->> '$.grid.security' as security,
    if(parsed.market = 'fbmc', runs.settings ->> '$.fbmc.gsk', null) as gsk,
    if(parsed.market = 'fbmc', try_cast(runs.settings ->> '$.fbmc.min_ram' as double), null) as min_ram,
    shown.first_time,
    shown.last_time,
    shown.hours,
    coalesce(runs.scenario = studies.baseline, false) as is_baseline,
    list_position(studies.scenarios, runs.scenario) as sort_order,
    datasets.dataset,
    datasets.version,
    runs.settings,
    runs.sweep,
    runs.notes,
    runs.code_version,
    runs.created_at,
    datasets.options ->> '$.currency' as currency,
    named.baseline
from shown
join meta.runs as runs on shown.run_id = runs.run_id
join intermediate.run_settings as parsed on shown.run_id = parsed.run_id
join meta.datasets as datasets on runs.dataset_id = datasets.dataset_id
left join meta.studies as studies on runs.study = studies.study
left join intermediate.baselines as named on runs.study = named.study and runs.scenario = named.scenario

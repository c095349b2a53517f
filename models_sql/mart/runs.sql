-- view: One row per run, whatever its status.
-- is_shown: Whether the marts show any of its steps.
select
    runs.study,
    runs.scenario,
    runs.run_id,
    runs.status,
    runs.run_id in (select run_id from intermediate.shown_steps) as is_shown,
    runs.appends,
    datasets.dataset,
    datasets.version,
    runs.created_at,
    runs.code_version,
    runs.settings,
    runs.notes,
    runs.error
from meta.runs as runs
join meta.datasets as datasets on runs.dataset_id = datasets.dataset_id

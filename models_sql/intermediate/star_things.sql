-- view: One row per run and node, line or plant. A thing has one key in all scenarios and versions of its data set.
-- is_described: Whether this run describes it in its dimension: on the newest data, a baseline before any other.
-- node_key: Its row in `dim_node`.
-- line_key: Its row in `dim_line`.
-- plant_key: Its row in `dim_plant`.
with things as (
    select run_id, 'node' as kind, node as id from result.nodes
    union all select run_id, 'line', line from result.lines
    union all select run_id, 'plant', plant from result.plants
),

runs as (
    select runs.run_id, datasets.dataset, datasets.version, coalesce(runs.scenario = studies.baseline, false) as is_baseline
    from meta.runs as runs
    join meta.datasets as datasets on runs.dataset_id = datasets.dataset_id
    left join meta.studies as studies on runs.study = studies.study
    where runs.run_id in (select run_id from intermediate.shown_steps)
)

select
    run_id, kind, id, dataset,
    (md5_number_lower(to_json([dataset, id])) >> 11)::bigint as thing_key,  -- within what a spreadsheet or a browser counts exactly
    row_number() over (partition by kind, dataset, id order by version desc, is_baseline desc, run_id desc) = 1 as is_described
from things
join runs using (run_id)

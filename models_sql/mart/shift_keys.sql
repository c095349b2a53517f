-- view: One row per time, shift key and node with a share; made by `gridmart sensitivities`.
-- Study and scenario are null where a data set itself was analysed.
select
    shown.study,
    shown.scenario,
    shown.run_id,
    datasets.dataset,
    found.time,
    found.gsk,
    found.zone,
    found.node,
    found.share
from result.shift_keys as found
join meta.datasets as datasets on found.dataset_id = datasets.dataset_id
left join (select distinct study, scenario, run_id from intermediate.shown_steps) as shown on found.run_id = shown.run_id
where found.run_id is null or shown.run_id is not null

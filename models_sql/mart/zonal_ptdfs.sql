-- view: One row per time, shift key, line and zone; made by `gridmart sensitivities`.
-- Study and scenario are null where a data set itself was analysed.
select
    shown.study,
    shown.scenario,
    shown.run_id,
    datasets.dataset,
    found.time,
    found.gsk,
    found.line,
    found.zone,
    found.reference,
    found.ptdf
from result.zonal_ptdfs as found
join meta.datasets as datasets on found.dataset_id = datasets.dataset_id
left join (select distinct study, scenario, run_id from intermediate.shown_steps) as shown on found.run_id = shown.run_id
where found.run_id is null or shown.run_id is not null

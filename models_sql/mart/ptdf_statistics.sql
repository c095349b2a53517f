-- view: One row per CNE, pair of zones and shift key (Weinhold 2022, table 4.3); made by `gridmart sensitivities`.
-- Study and scenario are null where a data set itself was analysed.
-- max_difference: The largest difference between two shift keys' means.
select
    shown.study,
    shown.scenario,
    shown.run_id,
    datasets.dataset,
    found.line,
    found.from_zone,
    found.to_zone,
    found.gsk,
    found.observations,
    found.mean_ptdf,
    found.standard_deviation,
    found.p_value,
    max(found.mean_ptdf) over keys - min(found.mean_ptdf) over keys as max_difference
from result.ptdf_statistics as found
join meta.datasets as datasets on found.dataset_id = datasets.dataset_id
left join (select distinct study, scenario, run_id from intermediate.shown_steps) as shown on found.run_id = shown.run_id
where found.run_id is null or shown.run_id is not null
window keys as (partition by found.run_id, found.dataset_id, found.line, found.from_zone, found.to_zone)

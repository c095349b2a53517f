-- view: One row per time and hub of a domain; made by `gridmart domain`.
-- Study and scenario are null where a data set itself was analysed.
select
    shown.study,
    shown.scenario,
    shown.run_id,
    datasets.dataset,
    found.time,
    found.hub,
    found.min_position_mw,
    found.max_position_mw
from result.domain_ranges as found
join meta.datasets as datasets on found.dataset_id = datasets.dataset_id
left join (select distinct study, scenario, run_id from intermediate.shown_steps) as shown on found.run_id = shown.run_id
where found.run_id is null or shown.run_id is not null

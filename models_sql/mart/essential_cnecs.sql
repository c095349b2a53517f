-- view: One row per line and outage that N-1 needs; made by `gridmart cnecs`.
-- Study and scenario are null where a data set itself was analysed.
select
    shown.study,
    shown.scenario,
    shown.run_id,
    datasets.dataset,
    found.method,
    found.impact_threshold,
    found.line,
    found.outage
from result.essential_cnecs as found
join meta.datasets as datasets on found.dataset_id = datasets.dataset_id
left join (select distinct study, scenario, run_id from intermediate.shown_steps) as shown on found.run_id = shown.run_id
where found.run_id is null or shown.run_id is not null

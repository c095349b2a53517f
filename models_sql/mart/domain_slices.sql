-- view: One row per vertex of a two-dimensional slice or projection of a domain; made by `gridmart domain`.
-- Study and scenario are null where a data set itself was analysed.
select
    shown.study,
    shown.scenario,
    shown.run_id,
    datasets.dataset,
    found.time,
    found.x_border,
    found.y_border,
    found.vertex,
    found.x_mw,
    found.y_mw,
    found.line,
    found.outage,
    found.other_trade
from result.domain_slices as found
join meta.datasets as datasets on found.dataset_id = datasets.dataset_id
left join (select distinct study, scenario, run_id from intermediate.shown_steps) as shown on found.run_id = shown.run_id
where found.run_id is null or shown.run_id is not null

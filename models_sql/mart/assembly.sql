-- view: One row per data set, zone and thing that readers or assembly did to its sources. `staged.assembly_log` has each item.
-- dataset: The data set.
-- version: Its latest version.
-- zone: Where, if in one zone.
-- items: How many plants, lines, nodes or series.
-- example: The largest of them.
select datasets.dataset, datasets.version, subject, action, reason, zone, count(*) as items, sum(mw) as mw, arg_max(item, (coalesce(abs(mw), 0), item)) as example
from staged.assembly_log as log
join intermediate.latest_datasets as datasets on log.dataset_id = datasets.dataset_id
group by datasets.dataset, datasets.version, subject, action, reason, zone

-- view: One row per day beyond a region's case, series that was estimated, and rule, in the day's latest version.
-- dataset: The data set.
-- day: The local day.
select dataset, try_cast(day as date) as day, zone, series, rule, is_late, steps::integer as steps, mean
from staged.estimates
join (select dataset_id, dataset from meta.datasets) using (dataset_id)
qualify dataset_id = max(dataset_id) over (partition by dataset, day)

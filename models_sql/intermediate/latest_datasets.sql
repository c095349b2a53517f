-- view: One row per data set's name: its latest version, apart from the days that were grown beyond its case.
select dataset, max(version) as version, arg_max(dataset_id, version) as dataset_id
from meta.datasets
where dataset_id not in (select dataset_id from staged.estimates)
group by dataset

-- view: One row per data set: its latest version.
select dataset_id, dataset, version from meta.datasets qualify version = max(version) over (partition by dataset)

-- view: One row per snapshot: the `stores` weighting is its duration, and `objective` its weight.
select
    time,
    coalesce(stores, weightings, 1) as duration_hours,
    coalesce(objective, weightings, 1) as weight_hours,
    source_file,
    source_row
from raw.pypsa_snapshots

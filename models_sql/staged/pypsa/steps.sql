-- table: One row per snapshot. Its weightings are its duration, its weight, and what it counts for in energy limits.
-- Ramps, minimum times and starts count snapshots, whatever their length.
-- duration_hours: stores
-- ramp_hours: stores
-- weight_hours: objective
-- energy_hours: generators
select
    time,
    coalesce(stores, weightings, 1) as duration_hours,
    coalesce(objective, weightings, 1) as weight_hours,
    median(duration_hours) over () as ramp_hours,
    coalesce(generators, weightings, 1) as energy_hours,
    1 as start_weight,
    source_file,
    source_row
from raw.pypsa_snapshots

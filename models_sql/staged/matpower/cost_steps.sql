-- view: One row per inner point of a piecewise-linear cost.
with points as (
    select plant, parameters, source_file, source_row, unnest(range(2, n)) as point from matpower.units where model = 1
)

select
    plant,
    parameters[2 * point - 1] as from_mw,
    (parameters[2 * point + 2] - parameters[2 * point]) / nullif(parameters[2 * point + 1] - parameters[2 * point - 1], 0) as marginal_cost,
    source_file,
    source_row
from points

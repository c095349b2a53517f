-- view: One row per generator. Model 2 lists coefficients, highest power first; model 1 lists MW and total cost.
-- reserve_mw: pmax
-- marginal_cost: gencost
-- cost_slope: gencost
-- fixed_cost: gencost
with sloped as (
    select *, (parameters[4] - parameters[2]) / nullif(parameters[3] - parameters[1], 0) as first_slope from matpower.units
)

select
    plant,
    format('{:.0f}', bus) as node,
    pmax as capacity_mw,
    pmin as min_output_mw,
    pg as dispatch_mw,
    case when model = 1 then first_slope when n >= 2 then parameters[n - 1] else 0 end as marginal_cost,
    if(model = 2 and n >= 3, 2 * parameters[n - 2], 0) as cost_slope,
    case when model = 1 then parameters[2] - first_slope * parameters[1] when n >= 1 then parameters[n] else 0 end as fixed_cost,
    if(pmin < 0 and pmax <= 0, 'flexible demand', 'generator') as technology,
    getvariable('committable') and pmin >= 0 as committable,
    startup as start_cost,
    shutdown as stop_cost,
    source_file,
    source_row
from sloped

-- view: One row per stretch of a piecewise marginal cost. A point's cost holds for the stretch that ends there.
select
    units.plant,
    units.size_mw * lag(points.p_pu) over (partition by units.plant order by points.breakpoint) as from_mw,
    points.marginal_cost / units.factor as marginal_cost,
    points.source_file,
    points.source_row
from raw.pypsa_cost_points as points
join pypsa.units as units using (component, name)
qualify from_mw < units.size_mw * points.p_pu

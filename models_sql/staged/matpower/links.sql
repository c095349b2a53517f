-- view: One row per DC line, or per straight stretch of its piecewise cost; these run side by side. MATPOWER has one
-- linear relation for both ways, so a flow back gains what a flow forward loses, and is priced as a negative flow.
-- capacity_mw: pmax
-- reverse_capacity_mw: pmin
-- efficiency: loss1
-- reverse_efficiency: loss1
with costed as (
    select dc.*, cost.model, cost.n::int as n, cost.parameters as p, unnest(range(1, if(cost.model = 1, cost.n::int, 2))) as stretch
    from matpower.dc_lines as dc
    left join raw.matpower_dclinecost as cost using (position)
),

stretches as (
    select
        *,
        if(stretch > 1, p[2 * stretch - 1], '-inf'::double) as from_mw,
        if(model = 1 and stretch < n - 1, p[2 * stretch + 1], 'inf'::double) as to_mw,
        case when model = 1 then (p[2 * stretch + 2] - p[2 * stretch]) / (p[2 * stretch + 1] - p[2 * stretch - 1]) when n >= 2 then p[n - 1] end as slope,
        least(greatest(0, from_mw), to_mw) as idle_mw,
        least(greatest(pmin, from_mw), to_mw) - idle_mw as least_mw,
        least(greatest(pmax, from_mw), to_mw) - idle_mw as most_mw,
        if(least_mw < 0, 1 - loss1, 1) as sent_back_per_mw,
        from_mw <= 0 and to_mw > 0 as holds_zero
    from costed
)

select
    'dcline' || position || if(holds_zero, '', '.' || stretch) as link,
    format('{:.0f}', fbus) as from_node,
    format('{:.0f}', tbus) as to_node,
    most_mw as capacity_mw,
    0 - least_mw * sent_back_per_mw as reverse_capacity_mw,
    least(greatest(pf, from_mw), to_mw) - idle_mw as dispatch_mw,
    1 - loss1 as efficiency,
    1 / sent_back_per_mw as reverse_efficiency,
    slope as marginal_cost,
    0 - slope / sent_back_per_mw as reverse_marginal_cost,
    if(model = 2 and n >= 3, 2 * p[n - 2], 0) as cost_slope,
    case when not holds_zero then 0 when model = 1 then p[2 * stretch] - slope * p[2 * stretch - 1] when n >= 1 then p[n] end as fixed_cost,
    source_file,
    source_row
from stretches
where holds_zero or least_mw <> 0 or most_mw <> 0

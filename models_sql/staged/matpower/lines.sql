-- view: One row per branch in service. A tap of 0 is 1. A rating of 0, or a pair of angle limits of 0, is no limit.
-- reactance_pu: x
-- capacity_mw: rate_a
-- reverse_capacity_mw: rate_a
-- emergency_capacity_mw: rate_c
select
    'branch' || position as line,
    format('{:.0f}', fbus) as from_node,
    format('{:.0f}', tbus) as to_node,
    100 / base_mva * case
        when x = 0 then 0
        when getvariable('susceptance') = 'series' then (r ** 2 + x ** 2) / x
        else x * coalesce(nullif(ratio, 0), 1)
    end as reactance_pu,
    100 / base_mva * r as resistance_pu,
    coalesce(nullif(rate_a, 0), 'inf'::double) as capacity_mw,
    coalesce(nullif(rate_c, 0), nullif(rate_b, 0)) as emergency_capacity_mw,
    if(getvariable('susceptance') = 'series', 0, angle) as shift_deg,
    if(angmin <= -360 or (angmin = 0 and angmax = 0), null, angmin) as angle_min_deg,
    if(angmax >= 360 or (angmin = 0 and angmax = 0), null, angmax) as angle_max_deg,
    source_file,
    source_row
from raw.matpower_branch
cross join (select base_mva from raw.matpower_case)
where
    status <> 0
    and not (x = 0 and r <> 0 and getvariable('susceptance') = 'series')
    and fbus not in (select bus_i from raw.matpower_bus where type = 4)
    and tbus not in (select bus_i from raw.matpower_bus where type = 4)

-- view: One row per bus, with the loads that have no series. Countries are zones, where the buses have them.
with fixed as (
    select bus, sum(-coalesce(sign, -1) * coalesce(p_set, 0)) as demand_mw
    from raw.pypsa_loads
    where active is not false
    group by bus
)

select
    name as node,
    coalesce(country, 'all') as zone,
    country as control_area,
    if(abs(y) <= 90 and abs(x) <= 180, y, null) as lat,
    if(abs(y) <= 90 and abs(x) <= 180, x, null) as lon,
    fixed.demand_mw,
    source_file,
    source_row
from raw.pypsa_buses as buses
left join fixed on buses.name = fixed.bus

-- view: One row per bus, with the loads that have no series. Countries are zones, where the buses have them.
with fixed as (
    select bus, sum(-coalesce(sign, -1) * coalesce(p_set, 0)) as demand_mw
    from raw.pypsa_loads
    where active is not false
    group by bus
),

-- A store's bus may lack the country of the bus that it serves.
served as (
    select ends.bus, min(buses.country) as country
    from (select unnest([bus0, bus1]) as bus, unnest([bus1, bus0]) as other from pypsa.sized_links) as ends
    join raw.pypsa_buses as buses on ends.other = buses.name
    where ends.bus in (select name from raw.pypsa_other_buses)
    group by ends.bus
)

select
    buses.name as node,
    coalesce(buses.country, served.country, 'all') as zone,
    buses.country as control_area,
    others.carrier,
    if(abs(y) <= 90 and abs(x) <= 180, y, null) as lat,
    if(abs(y) <= 90 and abs(x) <= 180, x, null) as lon,
    fixed.demand_mw,
    source_file,
    source_row
from raw.pypsa_buses as buses
left join fixed on buses.name = fixed.bus
left join served on buses.name = served.bus
left join (select distinct on (name) * from raw.pypsa_other_buses) as others on buses.name = others.name
anti join pypsa.packed_stores as packed on buses.name = packed.bus

-- view: One row per AC bus, and per DC bus at which links meet. A joint is no substation, and takes no load.
-- lat: y
-- lon: x
select
    bus_id as node,
    coalesce(getvariable('zone_names')[country], country) as zone,
    y as lat,
    x as lon,
    nullif(regexp_extract(tags, '"name(?:_eng)?"=>"([^"]+)"', 1), '') as substation,
    voltage as nominal_kv,
    if(lower(symbol) = 'joint' or dc, 0, null) as load_weight,
    source_file,
    source_row
from pypsa_eur.buses
where dc is not true or bus_id in (select unnest([bus0, bus1]) from pypsa_eur.branches where why_dropped is null)

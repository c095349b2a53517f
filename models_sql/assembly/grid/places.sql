-- view: One row per node of the region that `substation_list` knows: by its name in its zone, by nearly that, or by its name elsewhere.
with named as materialized (
    select node, zone, name_key(substation) as key from staged.nodes where substation is not null and list_contains(getvariable('region'), zone)
),

listed as materialized (
    select *, name_key(substation) as key from staged.substation_list
)

select distinct on (named.node)
    named.node,
    listed.substation,
    listed.lat,
    listed.lon,
    if(named.zone = listed.zone, listed.region, null) as region,
    named.key = listed.key as is_exact
from named
join listed on named.key = listed.key or (named.zone = listed.zone and jaro_winkler_similarity(named.key, listed.key) >= 0.94)
order by named.node, named.key = listed.key desc, named.zone = listed.zone desc, jaro_winkler_similarity(named.key, listed.key) desc, listed.substation

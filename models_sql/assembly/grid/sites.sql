-- view: One row per node of the case, with its place and its strength: what its lines carry when the largest is out.
with ends as (
    select unnest([from_node, to_node]) as node, unnest([to_node, from_node]) as other, least(capacity_mw, 1e5) as mw, coalesce(circuits, 1) as circuits
    from assembly.lines
),

strengths as (
    -- The outage of a node's only line is skipped under N-1.
    select node, sum(mw) - if(sum(circuits) > 1, max(mw / circuits), 0) as strength_mw from ends group by node
),

located as (
    select
        nodes.node,
        nodes.zone,
        zones.is_neighbour,
        nodes.substation,
        nodes.nominal_kv,
        nodes.load_weight,
        places.region,
        coalesce(nodes.lat, places.lat) as lat,
        coalesce(nodes.lon, places.lon) as lon,
        coalesce(strengths.strength_mw, 0) as strength_mw
    from staged.nodes as nodes
    join assembly.zones as zones on nodes.zone = zones.zone
    left join assembly.places as places on nodes.node = places.node
    left join strengths on nodes.node = strengths.node
    where nodes.node in (select node from assembly.connected)
),

between_others as (
    select ends.node, avg(other.lat) as lat, avg(other.lon) as lon
    from ends
    join located as other on ends.other = other.node
    group by ends.node
),

-- A neighbour's node lies amid its plants.
amid_plants as (
    select zone as node, sum(lat * capacity_mw) / sum(capacity_mw) as lat, sum(lon * capacity_mw) / sum(capacity_mw) as lon
    from staged.plant_list
    where lat + lon is not null and capacity_mw > 0
    group by zone
)

select
    located.* replace (coalesce(located.lat, amid_plants.lat, between_others.lat) as lat, coalesce(located.lon, amid_plants.lon, between_others.lon) as lon),
    located.lat is null as place_is_guessed
from located
left join between_others on located.node = between_others.node
left join amid_plants on located.node = amid_plants.node

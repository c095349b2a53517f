-- view: One row per line that stands in for what the sources lack: a neighbour's grid, or a transformer to a cut-off level.
with recursive kept as (
    select * from assembly.cut_branches where why_dropped is null and subject = 'lines'
),

ends as (
    select from_node as node, to_node as other from kept union select to_node, from_node from kept
),

reached (node) as (
    select arg_max(node, (branches, node)) from (select node, count(*) as branches from ends group by node)
    union
    select ends.other from reached join ends on reached.node = ends.node
),

nodes as (
    select nodes.*, zones.is_neighbour, nodes.node in (select node from reached) as is_reached
    from staged.nodes as nodes
    join assembly.zones as zones on nodes.zone = zones.zone
    where nodes.node in (select node from ends)
),

-- A neighbour's grid is a star around the middle of its border.
border as (
    select nodes.node, nodes.zone, nodes.nominal_kv, avg(coalesce(near.lat, places.lat)) as lat, avg(coalesce(near.lon, places.lon)) as lon
    from nodes
    join ends on nodes.node = ends.node
    join staged.nodes as near on ends.other = near.node
    left join assembly.places as places on near.node = places.node
    where nodes.is_neighbour and nodes.node <> nodes.zone
    group by nodes.node, nodes.zone, nodes.nominal_kv
),

arms as (
    select *, 100 + coalesce(111 * sqrt((lat - avg(lat) over same) ** 2 + ((lon - avg(lon) over same) * cos(radians(lat))) ** 2), 100) as length_km
    from border
    window same as (partition by zone)
)

select
    format('{} to the rest of {}', node, zone) as line,
    node as from_node,
    zone as to_node,
    getvariable('neighbour_ohm_per_km') * length_km * 100 / coalesce(least(nominal_kv, 400), 400) ** 2 as reactance_pu,
    'inf'::double as capacity_mw,
    false as contingency,
    zone,
    'stands for the grid of a neighbour' as reason
from arms
union all
select format('transformer to {}', cut_off.node), min(main.node), cut_off.node, 0.015, 1200, false, cut_off.zone, 'a transformer to a level that was cut off'
from nodes as cut_off
join nodes as main on cut_off.zone = main.zone and cut_off.substation = main.substation
where main.is_reached and not cut_off.is_reached and not cut_off.is_neighbour
group by cut_off.node, cut_off.zone

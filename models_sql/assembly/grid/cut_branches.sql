-- view: One row per line and link of the sources, with the reason if the cut leaves it out. Links to a neighbour end at its node.
with branches as (
    select 'lines' as subject, line as id, from_node, to_node, capacity_mw from staged.lines
    union all
    select 'links', link, from_node, to_node, capacity_mw from staged.links
),

nodes as (
    select nodes.node, nodes.zone, nodes.nominal_kv, zones.is_neighbour
    from staged.nodes as nodes
    left join assembly.zones as zones on nodes.zone = zones.zone
)

select
    branches.* replace (
        if(subject = 'links' and start.is_neighbour, start.zone, from_node) as from_node,
        if(subject = 'links' and finish.is_neighbour, finish.zone, to_node) as to_node
    ),
    if(start.is_neighbour = false, start.zone, finish.zone) as zone,
    start.is_neighbour = false or finish.is_neighbour = false as touches_region,
    case
        when list_contains(getvariable('remove_lines'), id) then 'removed by the recipe'
        when start.is_neighbour is null or finish.is_neighbour is null then 'leads to a zone that is no neighbour'
        when start.is_neighbour and start.zone = finish.zone then 'inside a neighbour'
        when subject = 'lines' and least(start.nominal_kv, finish.nominal_kv) < getvariable('least_voltage_kv') then 'below the least voltage'
    end as why_dropped
from branches
join nodes as start on branches.from_node = start.node
join nodes as finish on branches.to_node = finish.node

-- view: One row per node, in the zone that a `zones` table or `options.zones` gives it.
with layout as (
    select node, any_value(zone) as zone from mapped.zones group by node
)

select
    nodes.* replace (
        coalesce(
            layout.zone,
            case getvariable('zones') when 'single' then 'all' when 'areas' then nodes.control_area else nodes.zone end
        ) as zone,
        coalesce(nodes.synchronous_area, named.synchronous_area) as synchronous_area
    )
from mapped.nodes as nodes
left join layout on nodes.node = layout.node
left join staged.synchronous_areas as named on nodes.zone = named.zone

-- view: One row per node: its share of its zone's demand, by load_weight, or else by its own demand, or else equal.
with own as (
    select id as node, avg(value) as demand_mw from mapped.series where series = 'demand' group by id
),

weights as (
    select nodes.node, nodes.zone, coalesce(nodes.load_weight, 0) as given, greatest(coalesce(own.demand_mw, nodes.demand_mw), 0) as own
    from staged.nodes as nodes
    left join own on nodes.node = own.node
)

select
    node,
    zone,
    coalesce(given / nullif(sum(given) over zone_nodes, 0), own / nullif(sum(own) over zone_nodes, 0), 1 / count(*) over zone_nodes) as share,
    sum(given + own) over zone_nodes = 0 and count(*) over zone_nodes > 1 as is_equal
from weights
window zone_nodes as (partition by zone)

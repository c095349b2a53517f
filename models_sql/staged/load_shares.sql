-- view: One row per node: its share of its zone's demand, by load_weight, or else by its own demand, or else equal.
with own as (
    select id as node, avg(value) as demand_mw from mapped.series where series = 'demand' group by id
),

weights as (
    select nodes.node, nodes.zone, coalesce(nodes.load_weight, 0) as given, greatest(coalesce(own.demand_mw, nodes.demand_mw), 0) as own,
        own.node is not null or nodes.demand_mw <> 0 or nodes.load_weight is null as has_own,
        nodes.node in (select node from staged.sector_weights where weight > 0) as has_sector
    from staged.nodes as nodes
    left join own on nodes.node = own.node
)

select
    node,
    zone,
    coalesce(given / nullif(sum(given) over zone_nodes, 0), own / nullif(sum(own) over zone_nodes, 0), 1 / count(*) over zone_nodes) as share,
    has_own,
    has_sector,
    bool_or(has_sector) over zone_nodes as by_sector,
    sum(given + own) over zone_nodes = 0 and count(*) over zone_nodes > 1 and not by_sector as is_equal
from weights
window zone_nodes as (partition by zone)

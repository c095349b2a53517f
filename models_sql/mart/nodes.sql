-- view: One row per node, as the scenario saw it.
-- region: Its region, where redispatch sees a reduced grid.
select
    scenarios.study,
    scenarios.scenario,
    scenarios.run_id,
    nodes.node,
    nodes.zone,
    nodes.control_area,
    nodes.lat,
    nodes.lon,
    regions.area as region
from result.nodes as nodes
join mart.scenarios as scenarios on nodes.run_id = scenarios.run_id
left join (from result.price_areas where stage = 'redispatch') as regions on nodes.run_id = regions.run_id and nodes.node = regions.node

-- view: One row per node, as the scenario saw it.
select
    scenarios.study,
    scenarios.scenario,
    scenarios.run_id,
    nodes.node,
    nodes.zone,
    nodes.control_area,
    nodes.lat,
    nodes.lon
from result.nodes as nodes
join mart.scenarios as scenarios on nodes.run_id = scenarios.run_id

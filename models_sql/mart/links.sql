-- view: One row per HVDC link, as the scenario saw it.
select
    scenarios.study,
    scenarios.scenario,
    scenarios.run_id,
    links.link,
    links.from_node,
    links.to_node,
    links.from_zone,
    links.to_zone,
    links.capacity_mw,
    links.reverse_capacity_mw,
    links.efficiency
from result.links as links
join mart.scenarios as scenarios on links.run_id = scenarios.run_id

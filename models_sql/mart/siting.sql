-- view: One row per candidate and node of a scenario with siting: how much is built there.
-- investment_cost: Its cost per year, pro rata to the scenario's hours.
select
    scenarios.study,
    scenarios.scenario,
    scenarios.run_id,
    sites.candidate,
    sites.node,
    nodes.zone,
    sites.plant,
    sites.built_mw,
    sites.max_mw,
    sites.cost_per_mw_year,
    sites.built_mw * sites.cost_per_mw_year * scenarios.hours / 8760 as investment_cost
from result.siting as sites
join mart.scenarios as scenarios on sites.run_id = scenarios.run_id
join result.nodes as nodes on sites.run_id = nodes.run_id and sites.node = nodes.node

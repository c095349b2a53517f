-- view: One row per candidate and node of a scenario with siting: how much is built there.
-- investment_cost: Its cost per year, pro rata to the scenario's hours. Periods that ran with an earlier plan count at that.
with invested as (
    select
        study, scenario, latest_run_id, plant,
        max(run_id) as planned_in,
        sum(built_mw * cost_per_mw_year * weight_hours) / 8760 as investment_cost
    from result.siting
    join intermediate.shown_steps using (run_id)
    group by study, scenario, latest_run_id, plant
)

select
    invested.study,
    invested.scenario,
    invested.latest_run_id as run_id,
    sites.candidate,
    sites.node,
    nodes.zone,
    sites.plant,
    if(sites.run_id = invested.latest_run_id, sites.built_mw, 0) as built_mw,
    sites.max_mw,
    sites.cost_per_mw_year,
    invested.investment_cost
from invested
join result.siting as sites on invested.planned_in = sites.run_id and invested.plant = sites.plant
join result.nodes as nodes on sites.run_id = nodes.run_id and sites.node = nodes.node

-- view: One row per run, stage, step and link: its flow, with its figures in that step.
-- capacity_mw: The rating in this step.
-- reverse_capacity_mw: The same towards from_node.
select
    flows.*,
    links.from_node,
    links.to_node,
    links.from_zone,
    links.cost_slope,
    links.fixed_cost,
    coalesce(links.ramp_up_mw_per_h, links.ramp_down_mw_per_h) is not null as has_ramps,
    coalesce(figures.capacity_mw, links.capacity_mw) as capacity_mw,
    coalesce(figures.reverse_capacity_mw, links.reverse_capacity_mw) as reverse_capacity_mw,
    coalesce(figures.efficiency, links.efficiency) as efficiency,
    coalesce(figures.reverse_efficiency, links.reverse_efficiency) as reverse_efficiency,
    coalesce(figures.marginal_cost, links.marginal_cost) as marginal_cost,
    coalesce(figures.reverse_marginal_cost, links.reverse_marginal_cost) as reverse_marginal_cost
from result.link_flows as flows
join result.links as links on flows.run_id = links.run_id and flows.link = links.link
left join result.link_figures as figures
    on flows.run_id = figures.run_id and flows.stage = figures.stage and flows.step = figures.step and flows.link = figures.link

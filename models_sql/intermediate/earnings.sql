-- view: One row per run, stage, step, zone, zone of the data, technology and kind of plant, at its nodes' prices. Money is for an hour.
select
    run_id, stage, step, zone, data_zone, technology,
    charge_mw is not null as is_storage,
    sum(generation_mw) as generation_mw,
    sum(curtailed_mw) as curtailed_mw,
    sum(available_mw) as available_mw,
    sum(capacity_mw) as capacity_mw,
    sum(emissions_t_per_h) as emissions_t_per_h,
    sum(generation_cost_per_h) as generation_cost_per_h,
    sum(markup_cost_per_h) as markup_cost_per_h,
    sum(price * generation_mw) as revenue_per_h,
    coalesce(sum(price * charge_mw), 0) as charging_cost_per_h
from intermediate.plant_steps
-- Every key exists. As inner joins, DuckDB may first pair each plant with each node and step.
left join (select run_id, node, data_zone from intermediate.data_zones) using (run_id, node)
left join (select run_id, stage, step, node, price from result.balances) using (run_id, stage, step, node)
left join (select run_id, stage, step, plant, charge_mw from result.storage) using (run_id, stage, step, plant)
group by run_id, stage, step, zone, data_zone, technology, is_storage

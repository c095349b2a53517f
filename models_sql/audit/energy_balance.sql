-- check: One row per stage, step and node where plants, demand, lines and links do not add up.
with parts as (
    select run_id, stage, step, node, generation_mw as supply_mw, 0 as export_mw
    from result.dispatch join result.plants using (run_id, plant)
    union all
    select run_id, stage, step, node, -storage.charge_mw, 0
    from result.storage as storage join result.plants using (run_id, plant)
    union all
    select run_id, stage, step, node, lost_load_mw + last_resort_mw - dumped_mw - demand_mw - bid_mw - power_to_heat_mw - injection_mw, imbalance_mw - injection_mw
    from result.balances
    union all
    select run_id, stage, step, from_node, 0, sent_mw from intermediate.branch_steps
    union all
    select run_id, stage, step, to_node, 0, -received_mw from intermediate.branch_steps
)

select run_id, stage, step, node, sum(supply_mw) as supply_gap_mw, sum(export_mw) as export_gap_mw
from parts
group by run_id, stage, step, node
having abs(supply_gap_mw) > 1e-3 or abs(export_gap_mw) > 1e-3

-- view: One row per stage, time and node: its demand, what went unserved, and its injection.
-- demand_mwh: demand_mw times weight_hours, so that steps of any length add up.
-- bid_mwh: bid_mw times weight_hours, so that steps of any length add up.
-- power_to_heat_mwh: power_to_heat_mw times weight_hours, so that steps of any length add up.
-- lost_load_mwh: lost_load_mw times weight_hours, so that steps of any length add up.
-- dumped_mwh: dumped_mw times weight_hours, so that steps of any length add up.
-- injection_mwh: injection_mw times weight_hours, so that steps of any length add up.
-- imbalance_mwh: imbalance_mw times weight_hours, so that steps of any length add up.
-- last_resort_mwh: last_resort_mw times weight_hours, so that steps of any length add up.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    balances.stage,
    steps.time,
    balances.node,
    nodes.zone,
    balances.demand_mw,
    balances.bid_mw,
    balances.power_to_heat_mw,
    balances.lost_load_mw,
    balances.dumped_mw,
    balances.injection_mw,
    balances.imbalance_mw,
    steps.weight_hours,
    balances.stage = steps.final_stage as is_final,
    balances.demand_mw * steps.weight_hours as demand_mwh,
    balances.bid_mw * steps.weight_hours as bid_mwh,
    balances.power_to_heat_mw * steps.weight_hours as power_to_heat_mwh,
    balances.lost_load_mw * steps.weight_hours as lost_load_mwh,
    balances.dumped_mw * steps.weight_hours as dumped_mwh,
    balances.injection_mw * steps.weight_hours as injection_mwh,
    balances.imbalance_mw * steps.weight_hours as imbalance_mwh,
    balances.last_resort_mw,
    balances.last_resort_mw * steps.weight_hours as last_resort_mwh
from result.balances as balances
join intermediate.shown_steps as steps on balances.run_id = steps.run_id and balances.step = steps.step
join result.nodes as nodes on balances.run_id = nodes.run_id and balances.node = nodes.node

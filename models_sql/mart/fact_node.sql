-- view: One row per scenario, stage, time and node.
-- consumption_mwh: Demand served.
-- lost_load_mwh: Demand not served.
-- injection_mwh: Supply less demand.
select
    steps.scenario_key,
    balances.stage as stage_key,
    steps.time_key,
    node_keys.thing_key as node_key,
    nodes.zone as zone_key,
    balances.stage = steps.final_stage as is_final,
    steps.weight_hours,
    balances.price,
    (balances.demand_mw + balances.bid_mw - balances.lost_load_mw) * steps.weight_hours as consumption_mwh,
    balances.lost_load_mw * steps.weight_hours as lost_load_mwh,
    balances.injection_mw * steps.weight_hours as injection_mwh
from result.balances as balances
join intermediate.star_steps as steps on balances.run_id = steps.run_id and balances.step = steps.step
join result.nodes as nodes on balances.run_id = nodes.run_id and balances.node = nodes.node
join intermediate.star_things as node_keys on balances.run_id = node_keys.run_id and node_keys.kind = 'node' and balances.node = node_keys.id

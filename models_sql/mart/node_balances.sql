-- view: One row per stage, time and node: its demand, what went unserved, and its injection.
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
    steps.weight_hours
from result.balances as balances
join intermediate.shown_steps as steps on balances.run_id = steps.run_id and balances.step = steps.step
join result.nodes as nodes on balances.run_id = nodes.run_id and balances.node = nodes.node

-- view: One row per stage, time and node.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    balances.stage,
    steps.time,
    balances.node,
    nodes.zone,
    balances.price,
    steps.weight_hours,
    balances.stage = steps.final_stage as is_final
from result.balances as balances
join intermediate.shown_steps as steps on balances.run_id = steps.run_id and balances.step = steps.step
join result.nodes as nodes on balances.run_id = nodes.run_id and balances.node = nodes.node

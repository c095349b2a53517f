-- view: One row per stage, time, line and outage at its limit in a nodal stage or redispatch.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    limits.stage,
    steps.time,
    limits.line,
    limits.outage,
    limits.flow_mw,
    limits.limit_mw,
    limits.risk_margin_mw,
    limits.shadow_price,
    steps.weight_hours,
    limits.stage = steps.final_stage as is_final,
    limits.relief_mw,
    limits.reserve_margin_mw
from result.binding_limits as limits
join intermediate.shown_steps as steps on limits.run_id = steps.run_id and limits.step = steps.step
where limits.shadow_price > 0

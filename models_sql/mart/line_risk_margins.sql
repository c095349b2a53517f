-- view: One row per time and line of a nodal market with chance constraints, and per outage under which one binds.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    steps.time,
    limits.line,
    limits.flow_mw,
    limits.limit_mw,
    limits.risk_margin_mw,
    limits.shadow_price,
    steps.weight_hours,
    limits.outage
from result.binding_limits as limits
join intermediate.shown_steps as steps on limits.run_id = steps.run_id and limits.step = steps.step
where limits.risk_margin_mw > 0

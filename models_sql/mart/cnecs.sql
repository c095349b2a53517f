-- view: One row per time, line, outage and direction of the flow-based domain.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    steps.time,
    cnecs.cnec,
    cnecs.line,
    cnecs.outage,
    cnecs.direction,
    cnecs.fmax_mw,
    cnecs.frm_mw,
    cnecs.fav_mw,
    cnecs.fref_mw,
    cnecs.f0_mw,
    cnecs.amr_mw,
    cnecs.risk_margin_mw,
    cnecs.ram_mw,
    cnecs.market_flow_mw,
    cnecs.shadow_price,
    steps.weight_hours,
    cnecs.fuaf_mw
from intermediate.cnec_flows as cnecs
join intermediate.shown_steps as steps on cnecs.run_id = steps.run_id and cnecs.step = steps.step

-- view: One row per stage, time and HVDC link.
-- flow_mwh: flow_mw times weight_hours, so that steps of any length add up.
-- loss_mwh: loss_mw times weight_hours, so that steps of any length add up.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    links.stage,
    steps.time,
    links.link,
    links.flow_mw,
    links.loss_mw,
    steps.weight_hours,
    links.forward_shadow_price,
    links.reverse_shadow_price,
    links.stage = steps.final_stage as is_final,
    links.flow_mw * steps.weight_hours as flow_mwh,
    links.loss_mw * steps.weight_hours as loss_mwh,
    links.risk_margin_mw,
    links.capacity_mw,
    links.reverse_capacity_mw
from intermediate.link_steps as links
join intermediate.shown_steps as steps on links.run_id = steps.run_id and links.step = steps.step

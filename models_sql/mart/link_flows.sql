-- view: One row per stage, time and HVDC link.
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
    links.reverse_shadow_price
from result.link_flows as links
join intermediate.shown_steps as steps on links.run_id = steps.run_id and links.step = steps.step

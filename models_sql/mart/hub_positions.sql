-- view: One row per time and hub of the flow-based region.
-- position_mwh: position_mw times weight_hours, so that steps of any length add up.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    steps.time,
    hubs.hub,
    hubs.link,
    hubs.position_mw,
    hubs.long_term_mw,
    hubs.domain_share,
    steps.weight_hours,
    hubs.price,
    hubs.position_mw * steps.weight_hours as position_mwh
from result.hubs as hubs
join intermediate.shown_steps as steps on hubs.run_id = steps.run_id and hubs.step = steps.step

-- view: One row per stage, time and zone.
-- net_position_mwh: net_position_mw times weight_hours, so that steps of any length add up.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    zones.stage,
    steps.time,
    zones.zone,
    zones.net_position_mw,
    steps.weight_hours,
    zones.stage = steps.final_stage as is_final,
    zones.net_position_mw * steps.weight_hours as net_position_mwh
from intermediate.zone_steps as zones
join intermediate.shown_steps as steps on zones.run_id = steps.run_id and zones.step = steps.step

-- view: One row per stage, time and zone.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    zones.stage,
    steps.time,
    zones.zone,
    zones.net_position_mw,
    steps.weight_hours
from intermediate.zone_steps as zones
join intermediate.shown_steps as steps on zones.run_id = steps.run_id and zones.step = steps.step

-- view: One row per stage, time and zone.
-- consumption_mw: Demand served.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    zones.stage,
    steps.time,
    zones.zone,
    zones.price,
    zones.min_price,
    zones.max_price,
    zones.consumption_mw,
    steps.weight_hours
from intermediate.zone_steps as zones
join intermediate.shown_steps as steps on zones.run_id = steps.run_id and zones.step = steps.step

-- view: One row per scenario, stage, time and zone. A mean price is payment over consumption_mwh.
-- consumption_mwh: Demand served.
-- payment: What that demand pays.
-- net_position_mwh: Exports less imports.
-- lost_load_mwh: Demand not served.
-- dumped_mwh: Generation that nobody could take.
select
    steps.scenario_key,
    zones.stage as stage_key,
    steps.time_key,
    zones.zone as zone_key,
    zones.stage = steps.final_stage as is_final,
    steps.weight_hours,
    zones.price,
    zones.consumption_mw * steps.weight_hours as consumption_mwh,
    zones.payment_per_h * steps.weight_hours as payment,
    zones.net_position_mw * steps.weight_hours as net_position_mwh,
    zones.lost_load_mw * steps.weight_hours as lost_load_mwh,
    zones.dumped_mw * steps.weight_hours as dumped_mwh
from intermediate.zone_steps as zones
join intermediate.star_steps as steps on zones.run_id = steps.run_id and zones.step = steps.step

-- view: One row per stage, time and storage. Its discharge is in `mart.dispatch`.
-- charge_mwh: charge_mw times weight_hours, so that steps of any length add up.
-- inflow_mwh: inflow_mw times weight_hours, so that steps of any length add up.
-- spill_mwh: spill_mw times weight_hours, so that steps of any length add up.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    storage.stage,
    steps.time,
    storage.plant,
    storage.charge_mw,
    storage.inflow_mw,
    storage.spill_mw,
    storage.level_before_mwh,
    storage.level_mwh,
    steps.weight_hours,
    storage.water_value,
    storage.stage = steps.final_stage as is_final,
    storage.charge_mw * steps.weight_hours as charge_mwh,
    storage.inflow_mw * steps.weight_hours as inflow_mwh,
    storage.spill_mw * steps.weight_hours as spill_mwh
from result.storage as storage
join intermediate.shown_steps as steps on storage.run_id = steps.run_id and storage.step = steps.step

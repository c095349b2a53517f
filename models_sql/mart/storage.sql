-- view: One row per stage, time and storage. Its discharge is in `mart.dispatch`.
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
    storage.water_value
from result.storage as storage
join intermediate.shown_steps as steps on storage.run_id = steps.run_id and storage.step = steps.step

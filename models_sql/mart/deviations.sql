-- view: One row per stage, time and target: what a calibrated base case, a control area or a plant with a given
-- dispatch should meet, and what it does.
-- error_mw: The value less the target.
-- target_mwh: target_mw times weight_hours, so that steps of any length add up.
-- value_mwh: value_mw times weight_hours, so that steps of any length add up.
-- error_mwh: error_mw times weight_hours, so that steps of any length add up.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    targets.stage,
    steps.time,
    targets.kind,
    targets.id,
    targets.target_mw,
    targets.value_mw,
    targets.value_mw - targets.target_mw as error_mw,
    steps.weight_hours,
    targets.stage = steps.final_stage as is_final,
    targets.target_mw * steps.weight_hours as target_mwh,
    targets.value_mw * steps.weight_hours as value_mwh,
    (targets.value_mw - targets.target_mw) * steps.weight_hours as error_mwh
from result.targets as targets
join intermediate.shown_steps as steps on targets.run_id = steps.run_id and targets.step = steps.step

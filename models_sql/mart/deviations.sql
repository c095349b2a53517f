-- view: One row per stage, time and target: what a calibrated base case or a control area should meet, and what it does.
-- error_mw: The value less the target.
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
    steps.weight_hours
from result.targets as targets
join intermediate.shown_steps as steps on targets.run_id = steps.run_id and targets.step = steps.step

-- view: One row per stage, time and joint NTC or own constraint.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    added.stage,
    steps.time,
    added.name,
    added.value,
    added.lower,
    added.upper,
    added.shadow_price,
    steps.weight_hours,
    added.stage = steps.final_stage as is_final
from result.constraints as added
join intermediate.shown_steps as steps on added.run_id = steps.run_id and added.step = steps.step

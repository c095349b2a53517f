-- view: One row per stage, time and zone of a scenario that holds reserves.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    reserves.stage,
    steps.time,
    reserves.zone,
    reserves.up_required_mw,
    reserves.up_shortage_mw,
    reserves.up_price,
    reserves.down_required_mw,
    reserves.down_shortage_mw,
    reserves.down_price,
    steps.weight_hours
from result.reserves as reserves
join intermediate.shown_steps as steps on reserves.run_id = steps.run_id and reserves.step = steps.step

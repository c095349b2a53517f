-- view: One row per stage, time and zone of a scenario that holds reserves.
-- up_required_mwh: up_required_mw times weight_hours, so that steps of any length add up.
-- up_shortage_mwh: up_shortage_mw times weight_hours, so that steps of any length add up.
-- down_required_mwh: down_required_mw times weight_hours, so that steps of any length add up.
-- down_shortage_mwh: down_shortage_mw times weight_hours, so that steps of any length add up.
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
    steps.weight_hours,
    reserves.stage = steps.final_stage as is_final,
    reserves.up_required_mw * steps.weight_hours as up_required_mwh,
    reserves.up_shortage_mw * steps.weight_hours as up_shortage_mwh,
    reserves.down_required_mw * steps.weight_hours as down_required_mwh,
    reserves.down_shortage_mw * steps.weight_hours as down_shortage_mwh,
    reserves.up_imported_mw,
    reserves.down_imported_mw
from result.reserves as reserves
join intermediate.shown_steps as steps on reserves.run_id = steps.run_id and reserves.step = steps.step

-- view: One row per time and plant that redispatch changed.
-- up_mwh: up_mw times weight_hours, so that steps of any length add up.
-- down_mwh: down_mw times weight_hours, so that steps of any length add up.
-- added_curtailment_mwh: added_curtailment_mw times weight_hours, so that steps of any length add up.
-- redispatch_cost: redispatch_cost_per_h times weight_hours, so that steps of any length add up.
-- markup_cost: The mark-ups in redispatch_cost.
-- volume_mwh: Up, down, and the curtailment that redispatch adds or undoes at each plant.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    steps.time,
    moves.plant,
    moves.node,
    moves.zone,
    moves.technology,
    moves.up_mw,
    moves.down_mw,
    moves.added_curtailment_mw,
    moves.redispatch_cost_per_h,
    steps.weight_hours,
    moves.up_mw * steps.weight_hours as up_mwh,
    moves.down_mw * steps.weight_hours as down_mwh,
    moves.added_curtailment_mw * steps.weight_hours as added_curtailment_mwh,
    moves.redispatch_cost_per_h * steps.weight_hours as redispatch_cost,
    moves.markup_cost_per_h * steps.weight_hours as markup_cost,
    moves.volume_mw * steps.weight_hours as volume_mwh
from intermediate.plant_moves as moves
join intermediate.shown_steps as steps on moves.run_id = steps.run_id and moves.step = steps.step

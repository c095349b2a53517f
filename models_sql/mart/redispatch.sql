-- view: One row per time and plant that redispatch changed.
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
    steps.weight_hours
from intermediate.plant_moves as moves
join intermediate.shown_steps as steps on moves.run_id = steps.run_id and moves.step = steps.step

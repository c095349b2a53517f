-- view: One row per scenario, time and plant that redispatch changed.
-- up_mwh: More output, or less charging.
-- down_mwh: Less output, or more charging.
-- added_curtailment_mwh: The rise in curtailment.
-- redispatch_cost: Final less market generation cost.
-- markup_cost: The mark-ups in redispatch_cost.
-- volume_mwh: Up, down, and the curtailment that redispatch adds or undoes at each plant.
select
    steps.scenario_key,
    steps.time_key,
    plant_keys.thing_key as plant_key,
    node_keys.thing_key as node_key,
    moves.zone as zone_key,
    moves.technology as technology_key,
    steps.weight_hours,
    moves.up_mw * steps.weight_hours as up_mwh,
    moves.down_mw * steps.weight_hours as down_mwh,
    moves.added_curtailment_mw * steps.weight_hours as added_curtailment_mwh,
    moves.redispatch_cost_per_h * steps.weight_hours as redispatch_cost,
    moves.markup_cost_per_h * steps.weight_hours as markup_cost,
    moves.volume_mw * steps.weight_hours as volume_mwh
from intermediate.plant_moves as moves
join intermediate.star_steps as steps on moves.run_id = steps.run_id and moves.step = steps.step
-- Every key exists. As inner joins, DuckDB may first pair each plant with each node and step.
left join intermediate.star_things as plant_keys on moves.run_id = plant_keys.run_id and plant_keys.kind = 'plant' and moves.plant = plant_keys.id
left join intermediate.star_things as node_keys on moves.run_id = node_keys.run_id and node_keys.kind = 'node' and moves.node = node_keys.id

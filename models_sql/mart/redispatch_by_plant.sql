-- view: One row per plant that redispatch changed.
-- up_mwh: More output, or less charging.
-- down_mwh: Less output, or more charging.
-- added_curtailment_mwh: The rise in curtailment.
-- redispatch_cost: Final less market generation cost.
-- markup_cost: The mark-ups in redispatch_cost.
-- volume_mwh: Up, down, and the curtailment that redispatch adds or undoes at each plant.
select
    study, scenario, steps.latest_run_id as run_id, plant, node, zone, technology,
    sum(up_mw * weight_hours) as up_mwh,
    sum(down_mw * weight_hours) as down_mwh,
    sum(added_curtailment_mw * weight_hours) as added_curtailment_mwh,
    sum(redispatch_cost_per_h * weight_hours) as redispatch_cost,
    sum(markup_cost_per_h * weight_hours) as markup_cost,
    sum(volume_mw * weight_hours) as volume_mwh
from intermediate.plant_moves as moves
join intermediate.shown_steps as steps on moves.run_id = steps.run_id and moves.step = steps.step
group by study, scenario, steps.latest_run_id, plant, node, zone, technology

-- view: One row per plant that redispatch changed.
-- up_mwh: More output, or less charging.
-- down_mwh: Less output, or more charging.
-- added_curtailment_mwh: The rise in curtailment.
-- redispatch_cost: Final less market generation cost.
select
    study, scenario, steps.latest_run_id as run_id, plant, node, zone, technology,
    sum(up_mw * weight_hours) as up_mwh,
    sum(down_mw * weight_hours) as down_mwh,
    sum(added_curtailment_mw * weight_hours) as added_curtailment_mwh,
    sum(redispatch_cost_per_h * weight_hours) as redispatch_cost
from intermediate.plant_moves as moves
join intermediate.shown_steps as steps on moves.run_id = steps.run_id and moves.step = steps.step
group by study, scenario, steps.latest_run_id, plant, node, zone, technology

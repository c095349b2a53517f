-- per_run: One row per run, step and plant that redispatch changed.
-- up_mw: More output, or less charging, of a plant that is not variable.
-- down_mw: Less output, or more charging.
-- added_curtailment_mw: The rise in a variable plant's curtailment.
-- redispatch_cost_per_h: Final less market generation cost, for an hour.
-- volume_mw: All that it moves, with the curtailment that redispatch adds or undoes.
with changes as (
    select
        run_id, step, plant, node, zone, technology, variable, move_penalty,
        sum(if(stage = 'market', -1, 1) * generation_mw) as generation_mw,
        sum(if(stage = 'market', -1, 1) * curtailed_mw) as curtailed_mw,
        sum(if(stage = 'market', -1, 1) * generation_cost_per_h) as cost_per_h,
        sum(if(stage = 'market', -1, 1) * markup_cost_per_h) as markup_cost_per_h
    from intermediate.plant_steps
    where stage <> 'base_case'
    group by run_id, step, plant, node, zone, technology, variable, move_penalty
    having count(*) = 2
),

charging as (
    select run_id, step, plant, sum(if(stage = 'market', -1, 1) * charge_mw) as charge_mw
    from result.storage
    where stage <> 'base_case'
    group by run_id, step, plant
)

select
    run_id, step, plant, node, zone, technology, variable, move_penalty,
    if(variable, 0, greatest(generation_mw, 0) + greatest(-charge_mw, 0)) as up_mw,
    if(variable, 0, greatest(-generation_mw, 0) + greatest(charge_mw, 0)) as down_mw,
    if(variable, 0, greatest(-generation_mw, 0)) as output_down_mw,
    curtailed_mw as added_curtailment_mw,
    cost_per_h as redispatch_cost_per_h,
    markup_cost_per_h,
    up_mw + down_mw + abs(curtailed_mw) as volume_mw
from changes
left join charging using (run_id, step, plant)
where greatest(abs(generation_mw), abs(charge_mw), abs(curtailed_mw), abs(cost_per_h) / 100) > 1e-9

-- view: One row per run, stage, step and plant, with what its output costs.
-- curtailed_mw: What a variable plant could give and does not.
-- generation_cost_per_h: Fuel, fixed, start-up and storing cost, and mark-ups, for an hour.
-- markup_cost_per_h: The mark-ups in that; null for a run that did not store them.
-- shadow_price: What its ramps, energy limit, reserves, heat and own constraints add to its cost per MWh.
-- emissions_t_per_h: CO2, for an hour.
select
    dispatch.run_id,
    dispatch.stage,
    dispatch.step,
    dispatch.plant,
    plants.node,
    plants.zone,
    plants.technology,
    plants.variable,
    plants.move_penalty,
    dispatch.generation_mw,
    dispatch.available_mw,
    dispatch.must_run_mw,
    dispatch.marginal_cost,
    dispatch.online,
    dispatch.started,
    dispatch.reserve_up_mw,
    dispatch.reserve_down_mw,
    dispatch.response_mw,
    dispatch.shadow_price,
    if(plants.variable, dispatch.available_mw - dispatch.generation_mw, 0) as curtailed_mw,
    dispatch.marginal_cost * dispatch.generation_mw
    + plants.cost_slope * dispatch.generation_mw * dispatch.generation_mw / 2
    + coalesce(segments.extra_cost * dispatch.generation_mw - segments.offset_per_h, 0)
    + plants.fixed_cost * dispatch.online
    + coalesce(storing.cost_per_h, 0)
    + (plants.start_cost * dispatch.started + plants.stop_cost * dispatch.stopped) * steps.start_weight / steps.weight_hours as generation_cost_per_h,
    plants.emissions_t_per_mwh * dispatch.generation_mw as emissions_t_per_h,
    plants.capacity_mw,
    if(knows_markups, plants.markup * dispatch.generation_mw, null) as markup_cost_per_h
from result.dispatch as dispatch
join result.plants as plants on dispatch.run_id = plants.run_id and dispatch.plant = plants.plant
join (select run_id, knows_markups from intermediate.run_settings) as settings on dispatch.run_id = settings.run_id
join result.steps as steps on dispatch.run_id = steps.run_id and dispatch.step = steps.step
left join (
    select run_id, stage, step, plant, charge_cost * storage.charge_mw + level_cost * level_mwh + spill_cost * spill_mw as cost_per_h
    from result.storage as storage
    join (select run_id, plant, level_cost, spill_cost from result.plants where is_storage) using (run_id, plant)
    where cost_per_h <> 0
) as storing
    on dispatch.run_id = storing.run_id and dispatch.stage = storing.stage and dispatch.step = storing.step and dispatch.plant = storing.plant
left join result.cost_segments as segments
    on
        dispatch.run_id = segments.run_id and dispatch.plant = segments.plant
        and dispatch.generation_mw >= segments.from_mw and dispatch.generation_mw < segments.to_mw

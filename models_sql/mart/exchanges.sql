-- view: One row per stage, time and border. Flows are positive from zone_a to zone_b.
-- zone_a: The first zone, alphabetically.
-- zone_b: The second.
-- physical_mw: The net flow over the border's lines and links.
-- scheduled_mw: The net commercial exchange; null where the stage schedules none on this border.
-- unscheduled_mw: Physical less scheduled.
-- congestion_rent_per_h: What the border earns in the market, for an hour.
-- physical_mwh: physical_mw times weight_hours, so that steps of any length add up.
-- scheduled_mwh: scheduled_mw times weight_hours, so that steps of any length add up.
-- unscheduled_mwh: unscheduled_mw times weight_hours, so that steps of any length add up.
-- congestion_rent: congestion_rent_per_h times weight_hours, so that steps of any length add up.
with scheduled as (
    select
        run_id, stage, step,
        least(from_zone, to_zone) as zone_a,
        greatest(from_zone, to_zone) as zone_b,
        sum(if(from_zone < to_zone, 1, -1) * exchange_mw) as mw
    from result.exchanges
    group by run_id, stage, step, zone_a, zone_b
)

select
    steps.study,
    steps.scenario,
    steps.run_id,
    stage,
    steps.time,
    zone_a,
    zone_b,
    coalesce(borders.physical_mw, 0) as physical_mw,
    if(stages.recipe = 'ntc', coalesce(scheduled.mw, 0), scheduled.mw) as scheduled_mw,
    coalesce(borders.physical_mw, 0) - scheduled_mw as unscheduled_mw,
    if(stage = 'market' and stages.recipe <> 'given', coalesce(rents.rent_per_h, 0), null) as congestion_rent_per_h,
    steps.weight_hours,
    stage = steps.final_stage as is_final,
    coalesce(borders.physical_mw, 0) * steps.weight_hours as physical_mwh,
    if(stages.recipe = 'ntc', coalesce(scheduled.mw, 0), scheduled.mw) * steps.weight_hours as scheduled_mwh,
    (coalesce(borders.physical_mw, 0) - scheduled_mw) * steps.weight_hours as unscheduled_mwh,
    if(stage = 'market' and stages.recipe <> 'given', coalesce(rents.rent_per_h, 0), null) * steps.weight_hours as congestion_rent
from intermediate.border_steps as borders
full join scheduled using (run_id, stage, step, zone_a, zone_b)
left join intermediate.border_rents as rents using (run_id, step, zone_a, zone_b)
join result.stages as stages using (run_id, stage)
join intermediate.shown_steps as steps using (run_id, step)
where zone_a <> zone_b

-- view: One row per scenario, step and thing that was observed, beside the model's value.
with last_stages as (
    select run_id, if(bool_or(stage = 'redispatch'), 'redispatch', 'market') as stage from result.stages group by run_id
),

regional as (
    select distinct runs.run_id, given.id as zone
    from (select distinct dataset_id, id from staged.stored_series where series = 'observed_regional_positions') as given
    join meta.runs as runs on given.dataset_id = runs.dataset_id
),

-- What is scheduled, or in a market without schedules what flows.
outer_trade as (
    select run_id, step, zone, sum(export_mw) as export_mw
    from (
        select
            borders.run_id, borders.step, unnest([zone_a, zone_b]) as zone, unnest([zone_b, zone_a]) as other,
            unnest([1, -1]) * coalesce(scheduled.mw, borders.physical_mw) as export_mw
        from intermediate.border_steps as borders
        left join (
            select run_id, stage, step, least(from_zone, to_zone) as zone_a, greatest(from_zone, to_zone) as zone_b, sum(if(from_zone < to_zone, 1, -1) * exchange_mw) as mw
            from result.exchanges
            group by run_id, stage, step, zone_a, zone_b
        ) as scheduled using (run_id, stage, step, zone_a, zone_b)
        where stage = 'market'
    ) as trade
    anti join regional on trade.run_id = regional.run_id and trade.other = regional.zone
    semi join (
        select distinct runs.run_id, nodes.zone from staged.nodes as nodes join meta.runs as runs on nodes.dataset_id = runs.dataset_id
    ) as unsplit on trade.run_id = unsplit.run_id and trade.other = unsplit.zone
    group by run_id, step, zone
),

redispatch as (
    select run_id, step, control_area, coalesce(up_mw, 0) as up_mw, coalesce(down_mw, 0) as down_mw
    from (
        select distinct nodes.run_id, control_area
        from result.nodes as nodes
        join meta.runs as runs on nodes.run_id = runs.run_id
        semi join staged.observed_redispatch as observed on runs.dataset_id = observed.dataset_id and control_area = observed.area
    )
    join (select run_id, step from intermediate.shown_steps where final_stage = 'redispatch') using (run_id)
    left join (
        select run_id, step, control_area, sum(up_mw) as up_mw, sum(down_mw + greatest(added_curtailment_mw, 0)) as down_mw
        from intermediate.plant_moves
        join (select run_id, node, control_area from result.nodes) using (run_id, node)
        group by run_id, step, control_area
    ) using (run_id, step, control_area)
),

modelled as (
    select run_id, step, 'price' as quantity, zone, '' as item, price as modelled from intermediate.zone_steps where stage = 'market'
    union all
    select run_id, step, 'net_position', zone, unnest(['', 'in the region']), unnest([net_position_mw, net_position_mw - coalesce(export_mw, 0)])
    from intermediate.zone_steps
    left join outer_trade using (run_id, step, zone)
    where stage = 'market'
    union all
    select run_id, step, 'flow', zone_a, zone_b, physical_mw from intermediate.border_steps semi join last_stages using (run_id, stage)
    union all
    select run_id, step, 'generation', zone, if(technology like 'hydro%', 'hydro', technology) as item, sum(generation_mw)
    from intermediate.technology_steps
    semi join last_stages using (run_id, stage)
    group by run_id, step, zone, item
    union all
    select run_id, step, unnest(['redispatch_up', 'redispatch_down']), control_area, '', unnest([up_mw, down_mw]) from redispatch
)

select
    steps.study,
    steps.scenario,
    steps.latest_run_id as run_id,
    modelled.quantity,
    modelled.zone,
    nullif(modelled.item, '') as item,
    steps.time,
    steps.local_time,
    steps.duration_hours,
    modelled.modelled,
    observed.observed,
    observed.day_before,
    observed.week_before,
    steps.weight_hours,
    modelled.run_id in (select run_id from regional) as has_region,
    (modelled.run_id, modelled.zone) in (select (run_id, zone) from regional) as in_region
from modelled
join intermediate.shown_steps as steps on modelled.run_id = steps.run_id and modelled.step = steps.step
join meta.runs as runs on modelled.run_id = runs.run_id
join intermediate.observed_steps as observed
    on
        runs.dataset_id = observed.dataset_id and modelled.quantity = observed.quantity and modelled.zone = observed.zone
        and modelled.item = observed.item and steps.time = observed.time

-- view: One row per scenario, step and thing that was observed, beside the model's value.
with last_stages as (
    select run_id, if(bool_or(stage = 'redispatch'), 'redispatch', 'market') as stage from result.stages group by run_id
),

regional as (
    select distinct runs.run_id, given.id as zone
    from (select distinct dataset_id, id from staged.stored_series where series = 'observed_regional_positions') as given
    join meta.runs as runs on given.dataset_id = runs.dataset_id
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
    select run_id, step, 'net_position', zone, unnest(['', 'in the region']), net_position_mw - unnest([coalesce(uncoupled_mw, 0), coalesce(beyond_region_mw, 0)])
    from intermediate.zone_steps
    left join intermediate.outer_trade using (run_id, step, zone)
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

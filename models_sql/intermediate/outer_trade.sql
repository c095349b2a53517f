-- view: One row per run, step and zone that has a border: the parts of its net position in the market that published ones leave out.
-- Trade is what is scheduled, or in a market without schedules what flows.
-- beyond_region_mw: Its exports to the data's zones that have no `observed_regional_positions`.
-- uncoupled_mw: Its exports to `options.uncoupled_zones`.
with scheduled as (
    select run_id, stage, step, least(from_zone, to_zone) as zone_a, greatest(from_zone, to_zone) as zone_b, sum(if(from_zone < to_zone, 1, -1) * exchange_mw) as mw
    from result.exchanges
    group by run_id, stage, step, zone_a, zone_b
),

trade as (
    select
        run_id, step, unnest([zone_a, zone_b]) as zone, unnest([zone_b, zone_a]) as other,
        unnest([1, -1]) * coalesce(scheduled.mw, borders.physical_mw) as export_mw
    from intermediate.border_steps as borders
    left join scheduled using (run_id, stage, step, zone_a, zone_b)
    where stage = 'market'
),

others as (
    select
        run_id,
        zone as other,
        (dataset_id, zone) not in (select distinct (dataset_id, id) from staged.stored_series where series = 'observed_regional_positions') as is_beyond,
        list_contains(options ->> '$.uncoupled_zones[*]', zone) as is_uncoupled
    from (select distinct dataset_id, zone from staged.nodes)
    join (select dataset_id, options from meta.datasets) using (dataset_id)
    join (select run_id, dataset_id from meta.runs) using (dataset_id)
)

select
    run_id,
    step,
    zone,
    coalesce(sum(export_mw) filter (is_beyond), 0) as beyond_region_mw,
    coalesce(sum(export_mw) filter (is_uncoupled), 0) as uncoupled_mw
from trade
join others using (run_id, other)
group by run_id, step, zone

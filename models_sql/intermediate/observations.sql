-- view: One row per data set, quantity, zone, item and interval that was observed. All hydro counts as one.
with prices as (
    select * from staged.observed_prices
    qualify dense_rank() over (partition by dataset_id, zone, time::date order by sequence <> 'day-ahead', sequence, minutes desc) = 1
),

positions as (
    select given.dataset_id, given.series, given.id as zone, given.time, 60 * steps.duration_hours as minutes, given.value
    from staged.stored_series as given
    join staged.steps as steps on given.dataset_id = steps.dataset_id and given.step = steps.step
    where given.series in ('observed_net_positions', 'observed_regional_positions') and given.value is not null
    qualify given.series = max(given.series) over (partition by given.dataset_id, given.id)
)

select dataset_id, 'price' as quantity, zone, '' as item, time, minutes, price as value from prices
union all
select dataset_id, 'net_position', zone, if(series = 'observed_regional_positions', 'in the region', ''), time, minutes, value from positions
union all
select dataset_id, 'flow', least(from_zone, to_zone) as zone, greatest(from_zone, to_zone) as item, time, minutes, sum(if(from_zone < to_zone, flow_mw, -flow_mw))
from staged.observed_exchanges
-- Where both directions are published, an interval needs both.
group by dataset_id, zone, item, time, minutes
qualify count(*) = max(count(*)) over (partition by dataset_id, zone, item)
union all
select dataset_id, 'generation', zone, if(technology like 'hydro%', 'hydro', technology) as item, time, minutes, sum(generation_mw)
from staged.observed_generation
group by dataset_id, zone, item, time, minutes

-- view: One row per data set, quantity, zone, item, part and interval that was observed. All hydro counts as one item,
-- and the two directions of a border too; `part` tells their series apart.
with auctions as (
    select * from staged.observed_prices
    qualify dense_rank() over (partition by dataset_id, zone, time::date order by sequence <> 'day-ahead', sequence) = 1
),

prices as (
    select * from auctions
    qualify minutes = max(minutes) over (partition by dataset_id, zone, date_trunc('hour', time))
),

positions as (
    select given.dataset_id, given.series, given.id as zone, given.time, 60 * steps.duration_hours as minutes, given.value
    from staged.stored_series as given
    join staged.steps as steps on given.dataset_id = steps.dataset_id and given.step = steps.step
    where given.series in ('observed_net_positions', 'observed_regional_positions') and given.value is not null
)

select dataset_id, 'price' as quantity, zone, '' as item, '' as part, time, minutes, price as value from prices
union all
select dataset_id, 'net_position', zone, if(series = 'observed_regional_positions', 'in the region', ''), '', time, minutes, value from positions
union all
select dataset_id, 'flow', least(from_zone, to_zone), greatest(from_zone, to_zone), from_zone, time, minutes, if(from_zone < to_zone, flow_mw, -flow_mw)
from staged.observed_exchanges
union all
select dataset_id, 'generation', zone, if(technology like 'hydro%', 'hydro', technology), technology, time, minutes, generation_mw
from staged.observed_generation
union all
select dataset_id, unnest(['redispatch_up', 'redispatch_down']), area, '', '', time, minutes, unnest([up_mw, down_mw])
from staged.observed_redispatch

-- view: One row per step: how far the region's load less its wind and sun stands above its day's mean, in tenths of the load.
-- A plant that runs only in the peak must earn its start there, and one that runs through the trough saves a start. Half
-- of a start is wear and half is fuel, at a `gas_index` of 100.
with region as (
    select
        time,
        timezone(getvariable('clock'), timezone('UTC', time))::date as day,
        sum(value) filter (kind = 'demand') as load_mw,
        sum(if(kind = 'demand', value, -value)) as residual_mw
    from assembly.filled
    where kind in ('demand', 'given') and list_contains(getvariable('region'), zone)
    group by time
)

select time, coalesce((residual_mw - avg(residual_mw) over same) / nullif(0.1 * avg(load_mw) over same, 0), 0) * (1 + gas.price / 100) / 2 as factor
from region
join (from assembly.fuel_prices where fuel = 'gas_index') as gas using (time)
window same as (partition by day)

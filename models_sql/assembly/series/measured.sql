-- view: One row per series and step that has a value. This is all that a case knows of history: it has no price, flow or thermal output.
with loads as (
    select * from given.series
    where series in ('zonal_demand', 'zonal_demand_forecast') and value is not null
    qualify series = min(series) over (partition by id)
),

known as (
    select 'demand' as kind, id as zone, '' as item, time, minutes, value from loads
    union all
    select 'fuel', '', id, time, minutes, value from given.series where series = 'fuel_prices'
    union all
    select technologies.role, zone, technology, time, minutes, generation_mw
    from staged.observed_generation
    join assembly.technologies as technologies using (technology)
    where technologies.role in ('given', 'hydro')
    union all
    select 'given', zone, technology, time, minutes, generation_mw from given.zonal_generation
    union all
    select 'outage', zone, technology, time, minutes, outage_mw from given.zonal_outages
    union all
    select 'ntc', from_zone, to_zone, time, minutes, capacity_mw from given.ntc where time is not null
),

-- A coarser value holds in each step that it covers.
pieces as (
    select *, unnest(range(greatest(ceil(60 * coalesce(minutes, 60) / epoch(getvariable('step'))), 1)::int)) as piece
    from known
    where value is not null and (kind = 'fuel' or zone in (select zone from assembly.zones))
)

select kind, zone, item, time_bucket(getvariable('step'), time) + piece * getvariable('step') as time, avg(value) as value
from pieces
group by all

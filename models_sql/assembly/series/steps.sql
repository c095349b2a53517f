-- view: One row per step: from the first to the last that every zone's load covers.
with loads as (
    select time_bucket(getvariable('step'), min(time)) as first_time, time_bucket(getvariable('step'), max(time)) as last_time
    from given.series
    where series in ('zonal_demand', 'zonal_demand_forecast') and value is not null and id in (select zone from assembly.zones)
    group by id
),

-- A zone that begins or ends a few hours off is filled in.
common as (
    select max(first_time) as first_time, min(last_time) as last_time from loads
),

period as (
    select
        greatest(min(loads.first_time) filter (loads.first_time >= common.first_time - interval 3 hour), getvariable('start')) as first_time,
        least(max(loads.last_time) filter (loads.last_time <= common.last_time + interval 3 hour), getvariable('end') - getvariable('step')) as last_time
    from loads
    cross join common
    having count(*) > 0
)

select unnest(generate_series(first_time, last_time, getvariable('step'))) as time from period

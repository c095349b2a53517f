-- view: The case's series.
with firsts as (
    select zone, technology, min(plant) as plant, sum(capacity_mw) as capacity_mw from assembly.plants group by zone, technology
),

all_series as (
    select 'zonal_demand' as series, zone as id, time, value from assembly.filled where kind = 'demand'
    union all
    select 'fuel_prices', fuel, time, price from assembly.fuel_prices qualify min(price) over (partition by fuel) < max(price) over (partition by fuel)
    union all
    select 'availability', firsts.plant, time, greatest(value, 0) / firsts.capacity_mw
    from assembly.filled as filled
    join firsts on filled.zone = firsts.zone and filled.item = firsts.technology
    where kind = 'given'
    union all
    select
        'availability', firsts.plant, time,
        case
            when firsts.technology = 'hydro' then output_mw / firsts.capacity_mw
            else least(greatest(0.9 * hydro.capacity_mw - output_mw, 0) / firsts.capacity_mw, 1)
        end
    from assembly.hydro as hydro
    join firsts on hydro.zone = firsts.zone and firsts.technology in ('hydro', 'hydro_stored')
    union all
    -- Heat is wanted most on 20 January, and a third of that in July.
    select 'heat_profile', zone, time, 0.65 + 0.35 * cos(2 * pi() * (dayofyear(time) - 20) / 365.25)
    from assembly.zones
    cross join assembly.steps
    where zone not in (select id from given.series where series = 'heat_profile')
    union all
    select 'cycling_profile', zone, time, round(factor, 3) from assembly.zones cross join assembly.cycling
    union all
    select series, id, time_bucket(getvariable('step'), time) as bucket, avg(value)
    from given.series
    where
        time_bucket(getvariable('step'), time) in (select time from assembly.steps)
        and series in ('sector_profiles', 'heat_profile', 'export_limits', 'import_limits', 'observed_net_positions', 'observed_regional_positions')
        and (series = 'sector_profiles' or id in (select zone from assembly.zones))
    group by series, id, bucket
)

select series, id, time, round(value, 6) as value from all_series order by series, time, id

-- view: One row per series, id and time. The files are in MW already, whatever a pointer's scaling factor says.
with pointers as (
    select
        'rts.' || pointers.data_file as file,
        coalesce(units.gen_uid, pointers.object) as column_name,
        coalesce(units.gen_uid, reserves.eligible_regions, pointers.object) as id,
        pointers.simulation = 'REAL_TIME' as is_real_time,
        case
            when pointers.parameter = 'MW Load' then 'zonal_demand'
            when pointers.parameter = 'PMax MW' then 'availability'
            when pointers.parameter = 'PMin MW' then 'must_run'
            when pointers.parameter = 'Natural_Inflow' then 'inflow'
            when reserves.eligible_regions in (select area from raw.rts_bus) then 'reserve_' || lower(reserves.direction)
        end as series,
        if(pointers.parameter in ('PMax MW', 'PMin MW'), nullif(units.pmax_mw, 0), 1) as divisor
    from raw.rts_timeseries_pointers as pointers
    left join rts.units as units on pointers.object in (units.gen_uid, units.storage)
    left join raw.rts_reserves as reserves on pointers.object = reserves.reserve_product
    where 'rts.' || pointers.data_file in (select distinct series from raw.series)
),

used as (
    select *, not is_real_time and bool_or(is_real_time) over (partition by series, id) as is_forecast
    from pointers
    where series is not null
    qualify not is_forecast or series in ('zonal_demand', 'availability', 'inflow')
)

select
    used.series || if(used.is_forecast, '_forecast', '') as series,
    used.id,
    date_trunc('hour', cells.time) as time,
    if(count(cells.value) = count(*), avg(cells.value / used.divisor), null) as value,
    min(cells.source_file) as source_file,
    min(cells.source_row) as source_row
from raw.series as cells
join used on cells.series = used.file and cells.id = used.column_name
group by used.series, used.is_forecast, used.id, date_trunc('hour', cells.time)

-- view: One row per series, id and time. Of a `_da` and `_rt` pair, `_rt` is the actual one unless the options say otherwise.
with sheets as (
    select
        series,
        regexp_replace(series[8:], '_(rt|da)$', '') as quantity,
        case when series like '%\_' || options.actual escape '\' then 1 when not regexp_matches(series, '_(rt|da)$') then 2 else 3 end as rank
    from (select distinct series from raw.series where series like 'pomato.%')
    cross join raw.pomato_options as options
),

used as (
    select series, quantity, if(rank = min(rank) over (partition by quantity), '', '_forecast') as twin
    from sheets
    qualify twin = '' or series like '%\_da' escape '\'
),

cells as not materialized (
    select cells.* exclude (series), used.quantity, used.twin
    from raw.series as cells
    join used on cells.series = used.series
),

-- Despite its name, a positive net_export is supply at the node.
supply as (
    select id, time, sum(value) as value, min(source_file) as source_file, min(source_row) as source_row
    from cells
    where quantity = 'net_export' and twin = ''
    group by id, time
)

select 'demand' || cells.twin as series, id, time, cells.value - coalesce(supply.value, 0) as value, cells.source_file, cells.source_row
from cells
left join supply using (id, time)
where cells.quantity = 'demand_el'
union all
select 'demand', id, time, -value, source_file, source_row
from supply
where id not in (select id from cells where quantity = 'demand_el')
union all
select 'availability' || twin, id, time, value, source_file, source_row
from cells
where quantity = 'availability' and id in (select id from pomato.units where is_variable)
union all
select 'inflow' || twin, id, time, value, source_file, source_row
from cells
where quantity = 'inflows' and id in (select id from pomato.units where is_storage)
union all
select 'heat_demand', id, time, value, source_file, source_row
from cells
where quantity = 'demand_h' and twin = '' and (select heat from raw.pomato_options)
union all
select 'observed_net_positions', id, time, value, source_file, source_row
from cells
where quantity = 'net_position' and twin = ''

-- view: One row per warning about the staged data.
select format('{} availabilities are above 1, up to {:.2f}; they are used as given.', count(*), max(value)) as note
from staged.stored_series
where series = 'availability' and value > 1.000001
having count(*) > 0
union all
select format('{} variable plants have no availability series, so they are always available, such as {}.', count(*), min(plant))
from staged.plants
where
    variable and (select count(*) from staged.steps) > 1
    and coalesce(profile, plant) not in (select id from staged.stored_series where series in ('availability', 'max_output') and id is not null)
having count(*) > 0
union all
select format('Zone {} has no load_weight and no demand of its own, so its demand is spread equally.', zone)
from (select distinct zone from staged.load_shares where is_equal)
where zone in (select id from mapped.series where series = 'zonal_demand')
union all
select format('Plants without a node were placed at the nearest one: {} of them, such as {}.', count(*), min(plant))
from mapped.plants
where node is null and lat is not null
having count(*) > 0
union all
select format('{}: ids that differ only in letter case are taken as different {}: {}.', source_file, kind, array_to_string(list_sort(list(spellings))[:4], '; '))
from (
    select kind, min(source_file) as source_file, string_agg(distinct id, ' and ' order by id) as spellings
    from (
        select unnest(['nodes', 'zones', 'control areas']) as kind, unnest([node, zone, nullif(control_area, zone)]) as id, source_file from staged.nodes
        union all select unnest(['plants', 'technologies', 'fuels']), unnest([plant, technology, fuel]), source_file from staged.plants
        union all select 'fuels', fuel, source_file from staged.fuels
        union all select 'lines', line, source_file from staged.lines
        union all select 'links', link, source_file from staged.links
        union all select unnest(['heat units', 'heat areas']), unnest([unit, heat_area]), source_file from staged.heat_units
    )
    group by kind, lower(id)
    having count(distinct id) > 1
)
group by source_file, kind
union all
select format('{} plants or links without a limit are given {:,} MW, such as {}.', count(*), getvariable('unlimited_mw')::bigint, min(id))
from (select plant as id, capacity_mw from staged.plants union all select link, capacity_mw from staged.links)
where capacity_mw = getvariable('unlimited_mw')
having count(*) > 0
union all
select format('{}: its prices lie outside the steps, so `mart.backtest` has nothing to compare. `options.shift_to` can move them.', source_file)
from staged.observed_prices
where exists (select 1 from staged.nodes)
group by source_file
having max(time) < (select min(time) from staged.steps) or min(time) > (select max(time) from staged.steps) + interval 1 day
union all
select format('{}: no plant takes these outages, since there is none without a series of its own: {}.', min(source_file), array_to_string(list_sort(list(name))[:8], '; '))
from (
    select zone || ' ' || technology as name, min(source_file) as source_file
    from mapped.zonal_outages
    anti join staged.outage_followers using (zone, technology)
    where exists (select 1 from staged.plants)
    group by zone, technology
)
having count(*) > 0
union all
select format('{}: {:,} {} are {} ({}), such as {}. See `mart.assembly`.', source_file, count(*), subject, action, reason, min(item))
from staged.assembly_log
where action <> 'matched' and source_file not like 'assembly_log%' and source_file not like '%''assembly_log''%'
group by source_file, subject, action, reason
union all
select format(
    '{}: `{}` lacks values in some steps, such as for ''{}''. Only a scenario that uses it there is refused.', min(source_file), series, min(id)
)
from (
    select series, id, min(source_file) as source_file
    from staged.stored_series
    where list_contains(getvariable('optional_series'), series)
    group by series, id
    having count(value) < (select count(*) from staged.steps)
)
group by series
union all
select format(
    'There are no lines, so the zones'' names tell their synchronous areas: {}. `synchronous_area` in `nodes` says otherwise.',
    string_agg(members, '; ' order by members)
)
from (select format('{} ({})', synchronous_area, string_agg(zone, ', ' order by zone)) as members from staged.synchronous_areas group by synchronous_area)
having count(*) > 1
union all
select
    'There are no lines, so a given domain takes all zones without a `synchronous_area` in `nodes` for one, between which power can'
    || ' flow without any link. Name the areas there.'
from staged.nodes
where synchronous_area is null and exists (select 1 from staged.domain_rows) and not exists (select 1 from staged.lines)
having count(distinct zone) > 1

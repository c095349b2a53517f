-- view: One row per bus or branch that is guessed at or left out.
with entries as (
    select if(kind = 'link', 'links', 'lines') as subject, 'dropped' as action, why_dropped as reason, country, id as item, mw, source_file, source_row
    from pypsa_eur.branches
    where why_dropped is not null
    union all
    select
        if(kind = 'link', 'links', 'lines'), 'guessed', format('{} without a rating, given {} MW', kind, if(kind = 'link', '1,000', '2,000')),
        country, id, if(kind = 'link', 1000, 2000), source_file, source_row
    from pypsa_eur.branches
    where why_dropped is null and kind <> 'line' and mw is null
    union all
    select 'nodes', 'guessed', 'no country, given that of the nearest bus', country, bus_id, null, source_file, source_row
    from pypsa_eur.buses
    where own_country is null
)

select * exclude (country), coalesce(getvariable('zone_names')[country], country) as zone from entries

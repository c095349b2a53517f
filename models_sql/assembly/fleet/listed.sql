-- view: One row per listed plant of the case's zones, with the reason if it is left out.
-- Where several lists have a zone's technology, that whose total is nearest to the installed capacity counts.
with plants as (
    select
        plants.*,
        technologies.role,
        if(technologies.role = 'hydro', 'hydro', plants.technology) as family,
        if(plants.technology like 'hydro%', 'hydro', plants.technology) as kind,
        case
            when technologies.role is null then 'its technology is not modelled'
            when plants.year_in > getvariable('year') then 'not yet in service'
            when plants.year_out < getvariable('year') then 'closed'
        end as why_not
    from staged.plant_list as plants
    left join assembly.technologies as technologies using (technology)
    where plants.zone in (select zone from assembly.zones) and plants.capacity_mw > 0
),

lists as (
    select zone, kind, source_file, sum(capacity_mw) as listed_mw from plants where why_not is null group by all
),

installed as (
    select zone, if(technology like 'hydro%', 'hydro', technology) as kind, sum(capacity_mw) as installed_mw from assembly.installed group by all
),

best as (
    select zone, kind, arg_min(source_file, (coalesce(abs(listed_mw - installed_mw), -listed_mw), source_file)) as source_file
    from lists
    left join installed using (zone, kind)
    group by zone, kind
)

select plants.* exclude (why_not), coalesce(why_not, if(plants.source_file <> best.source_file, 'another list is nearer to the installed capacity', null)) as why_dropped
from plants
left join best on plants.zone = best.zone and plants.kind = best.kind

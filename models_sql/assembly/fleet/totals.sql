-- view: One row per zone and technology: the capacity that the case gets. Without an installed one, the list's stands.
with listed as (
    select zone, family as technology, sum(capacity_mw) as listed_mw from assembly.listed where why_dropped is null group by all
),

-- One figure for all hydro includes the pumped storages.
pumped as (
    select installed.zone, least(listed.listed_mw, installed.capacity_mw) as pumped_mw
    from assembly.installed as installed
    join listed on installed.zone = listed.zone and listed.technology = 'hydro_pumped'
    where installed.technology = 'hydro' and installed.zone not in (select zone from assembly.installed where technology = 'hydro_pumped')
),

installed as (
    select zone, family as technology, sum(capacity_mw) - if(family = 'hydro', coalesce(any_value(pumped_mw), 0), 0) as installed_mw
    from (select *, if(role = 'hydro', 'hydro', technology) as family from assembly.installed left join assembly.technologies using (technology))
    left join pumped using (zone)
    group by zone, family
    union all
    select zone, 'hydro_pumped', pumped_mw from pumped
),

outputs as (
    select zone, item as technology, max(value) as peak_mw from assembly.filled where kind = 'given' group by all
    union all
    select zone, 'hydro', 1.25 * max(mean_mw)
    from (select zone, date_trunc('week', time), sum(value) / count(distinct time) as mean_mw from assembly.filled where kind = 'hydro' group by all)
    group by zone
),

joined as (
    select
        zone,
        technology,
        technologies.role,
        coalesce(listed.listed_mw, 0) as listed_mw,
        coalesce(installed.installed_mw, listed.listed_mw, 0) as stated_mw,
        outputs.peak_mw,
        zone in (select zone from assembly.filled where kind = 'demand') as has_demand
    from listed
    full join installed using (zone, technology)
    full join outputs using (zone, technology)
    left join assembly.technologies as technologies using (technology)
)

select
    *,
    case
        when not has_demand then 'its zone has no load, and only trades'
        when role is null then 'its technology is not modelled'
        when role in ('given', 'hydro') and coalesce(peak_mw, 0) <= 0 then 'there is no series of its output'
    end as why_dropped,
    if(why_dropped is null, greatest(stated_mw, peak_mw), 0) as capacity_mw
from joined

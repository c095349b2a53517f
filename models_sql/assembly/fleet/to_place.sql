-- view: One row per listed plant that has a place, and node that the recipe names for it, scaled to its zone's total as far as its site could plausibly be.
-- need_mw: The strength that it takes up at its node.
with located as (
    select
        *,
        case when family = 'wind_offshore' or role = 'storage' then 100 when family in ('wind_onshore', 'hydro') then 2 else 1.5 end as most_factor
    from assembly.listed
    where why_dropped is null and lat + lon is not null
),

scaled as (
    select located.*, least(totals.capacity_mw / sum(located.capacity_mw) over (partition by located.zone, located.family), most_factor) as factor
    from located
    join assembly.totals as totals on located.zone = totals.zone and located.family = totals.technology
    where totals.capacity_mw > 0 and located.zone in (select zone from assembly.sites where lat is not null)
)

select
    plant || coalesce(' at ' || stated.node, '') as plant,
    stated.node as stated_node,
    name,
    zone,
    family as technology,
    role,
    lat,
    lon,
    scaled.capacity_mw * factor * coalesce(stated.share, 1) as capacity_mw,
    scaled.capacity_mw * factor * coalesce(stated.share, 1) * if(family in ('solar', 'wind_onshore', 'hydro'), 0.5, 1) as need_mw,
    efficiency,
    year_in,
    charge_mw * factor * coalesce(stated.share, 1) as charge_mw,
    storage_mwh * factor * coalesce(stated.share, 1) as storage_mwh,
    scaled.technology = 'hydro_reservoir' as is_reservoir
from scaled
left join given.plant_nodes as stated using (name)

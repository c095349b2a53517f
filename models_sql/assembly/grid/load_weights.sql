-- view: One row per node: its share of its zone's demand. That is its own weight, or its part of its region's, or else its strength.
with regions as (
    select zone, region, sum(load_weight) as load_weight from staged.substation_list group by zone, region
),

-- The largest substations are switchyards, which serve no more than a large one does.
sizes as (
    select *, if(load_weight = 0, 0, least(strength_mw, 4000)) as size_mw from assembly.sites
),

weights as (
    select
        sizes.node,
        sizes.zone,
        sizes.is_neighbour,
        sizes.size_mw,
        coalesce(sizes.load_weight, 0) as own,
        coalesce(regions.load_weight * size_mw / nullif(sum(size_mw) over (partition by sizes.zone, sizes.region), 0), 0) as regional
    from sizes
    left join regions on sizes.zone = regions.zone and sizes.region = regions.region
)

select
    node,
    zone,
    case
        when is_neighbour then (node = zone)::double
        else coalesce(own / nullif(sum(own) over same, 0), regional / nullif(sum(regional) over same, 0), size_mw / nullif(sum(size_mw) over same, 0), 1 / count(*) over same)
    end as share,
    not is_neighbour and sum(own + regional) over same = 0 as is_by_strength
from weights
window same as (partition by zone)

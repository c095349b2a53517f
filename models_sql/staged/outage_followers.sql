-- view: One row per plant that `zonal_outages` applies to. All of a zone's technology follow the first one's series.
select distinct on (plants.plant)
    plants.plant,
    outages.zone,
    outages.technology,
    min(plants.plant) over same as profile,
    sum(plants.capacity_mw) over same as capacity_mw
from staged.priced_plants as plants
join staged.nodes as nodes on plants.node = nodes.node
join (select distinct zone, technology from mapped.zonal_outages) as outages
    on nodes.zone = outages.zone and coalesce(plants.technology, plants.fuel, 'other') = outages.technology
where
    not plants.variable and plants.profile is null
    and plants.plant not in (select distinct id from mapped.series where series = 'availability' and id is not null)
window same as (partition by outages.zone, outages.technology)

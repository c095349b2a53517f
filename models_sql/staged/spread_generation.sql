-- view: One row per plant and time: zonal generation, or what outages leave, as a share of the zone's capacity of that technology.
with plants as (
    select
        plants.plant,
        nodes.zone,
        coalesce(plants.technology, plants.fuel, 'other') as technology,
        sum(plants.capacity_mw) over (partition by nodes.zone, coalesce(plants.technology, plants.fuel, 'other')) as zone_capacity_mw
    from staged.priced_plants as plants
    join staged.nodes as nodes on plants.node = nodes.node
)

select
    'availability' as series,
    plants.plant as id,
    zonal.time,
    zonal.generation_mw / nullif(plants.zone_capacity_mw, 0) as value,
    zonal.source_file,
    zonal.source_row
from mapped.zonal_generation as zonal
join plants on zonal.zone = plants.zone and zonal.technology = plants.technology
union all
select
    'availability',
    followers.plant,
    outages.time,
    1 - least(outages.outage_mw * coalesce(parameters.outage_weight, 1) / greatest(followers.capacity_mw, 1e-9), 1),
    outages.source_file,
    outages.source_row
from mapped.zonal_outages as outages
join staged.outage_followers as followers on outages.zone = followers.zone and outages.technology = followers.technology
left join mapped.plant_parameters as parameters on outages.zone = parameters.zone and outages.technology = parameters.technology
where followers.plant = followers.profile

-- view: One row per plant and time: zonal generation as a share of the zone's capacity of that technology.
with plants as (
    select
        plants.plant,
        nodes.zone,
        plants.technology,
        sum(plants.capacity_mw) over (partition by nodes.zone, plants.technology) as zone_capacity_mw
    from staged.plants as plants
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

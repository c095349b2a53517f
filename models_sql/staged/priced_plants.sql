-- view: One row per plant, at the nearest node if it has none (Leuthold et al. 2008, 4.2.1), and with a marginal cost.
with nearest as (
    select
        plants.plant,
        -- The haversine of the distance; ties go to the first id.
        arg_min(
            nodes.node,
            (
                sin(radians(nodes.lat - plants.lat) / 2) ** 2
                + cos(radians(nodes.lat)) * cos(radians(plants.lat)) * sin(radians(nodes.lon - plants.lon) / 2) ** 2,
                nodes.node
            )
        ) as node
    from mapped.plants as plants
    cross join staged.nodes as nodes
    where plants.node is null and isfinite(plants.lat + plants.lon + nodes.lat + nodes.lon)
    group by plants.plant
),

with_series as (
    select distinct id as plant from mapped.series where series in ('availability', 'availability_forecast')
),

spread as (
    select distinct nodes.node, zonal.technology
    from mapped.zonal_generation as zonal
    join staged.nodes as nodes on zonal.zone = nodes.zone
),

co2 as (
    select coalesce(max(price), 0) as price from staged.fuels where fuel = 'co2'
)

select
    plants.* replace (
        coalesce(plants.node, nearest.node) as node,
        if(plants.capacity_mw = 'inf', getvariable('unlimited_mw'), plants.capacity_mw) as capacity_mw,
        if(plants.min_output_mw = '-inf', -getvariable('unlimited_mw'), plants.min_output_mw) as min_output_mw,
        coalesce(own_cost.technology, plants.technology) as technology,
        coalesce(
            own_cost.marginal_cost,
            shared_cost.marginal_cost,
            plants.marginal_cost,
            coalesce(plants.variable_cost, 0)
            + fuels.price / nullif(plants.efficiency, 0)
            + co2.price * coalesce(plants.emissions_t_per_mwh, fuels.co2_t_per_mwh / nullif(plants.efficiency, 0))
        ) as marginal_cost,
        coalesce(
            plants.variable,
            not coalesce(plants.is_storage, plants.storage_mwh > 0, false)
            and coalesce(with_series.plant, spread.node, plants.hub_height_m::varchar) is not null
        ) as variable
    )
from mapped.plants as plants
cross join co2
left join (select distinct on (plant) * from mapped.plant_costs) as own_cost on plants.plant = own_cost.plant
left join (select distinct on (technology) * from mapped.plant_costs where plant is null) as shared_cost
    on coalesce(plants.technology, plants.fuel, 'other') = shared_cost.technology
left join nearest on plants.plant = nearest.plant
left join staged.fuels as fuels on plants.fuel = fuels.fuel
left join with_series on coalesce(plants.profile, plants.plant) = with_series.plant
left join spread on coalesce(plants.node, nearest.node) = spread.node and coalesce(plants.technology, plants.fuel) = spread.technology

-- view: One row per plant of the case. Large thermal plants are cut into blocks, so that each technology has a merit order.
with sited as (
    select
        sited.*,
        usual.fuel,
        usual.variable_cost,
        usual.efficiency as usual_efficiency,
        sum(capacity_mw) over (partition by zone, technology) as zone_mw
    from assembly.sited as sited
    join assembly.technologies as usual using (technology)
    where capacity_mw > 1e-3
),

-- Water beyond the week's energy, which runs when the price passes its value.
stored as (
    select
        zone, 'hydro_stored' as technology, 'thermal' as role, node, 'gas_index' as fuel, 0.3 as usual_efficiency, 0 as variable_cost,
        0.25 * largest.zone_mw * largest.capacity_mw / sum(largest.capacity_mw) over (partition by zone) as capacity_mw,
        0.25 * largest.zone_mw as zone_mw
    from (
        select * from sited where technology = 'hydro' and zone_mw >= 10 * getvariable('least_plant_mw')
        qualify row_number() over (partition by zone order by capacity_mw desc, node) <= 2 * getvariable('blocks')) as largest
),

cut as (
    select *, if(role = 'thermal', ceil(capacity_mw / greatest(zone_mw / getvariable('blocks'), getvariable('least_plant_mw')) - 1e-9), 1)::int as blocks
    from (select * from sited union all by name select * from stored)
),

plants as (
    select
        zone,
        node,
        technology,
        name,
        cut.capacity_mw / blocks * if(role = 'storage', 0.7, 1) as capacity_mw,
        fuel,
        case
            when role = 'storage' then usual_efficiency
            -- Each decade has brought about two points.
            when role = 'thermal' then coalesce(efficiency, usual_efficiency + if(fuel in ('gas', 'hard_coal', 'lignite'), 0.002 * (greatest(coalesce(year_in, 2000), 1960) - 2000), 0))
        end as efficiency,
        variable_cost,
        if(role = 'thermal', round(year_in), null) as year_in,
        role in ('given', 'hydro') as variable,
        if(role = 'storage', 0.7 * cut.capacity_mw * charge_share, null) as charge_mw,
        if(role = 'storage', 0.7 * cut.capacity_mw * if(technology = 'storage', 2, storage_hours), null) as storage_mwh
    from (select *, unnest(range(blocks)) as block from cut) as cut
    union all by name
    select *, 'gas_index' as fuel, 0 as variable_cost, false as variable from assembly.balancing
)

select
    format('{} {} {}', zone, technology, row_number() over (partition by zone, technology order by capacity_mw desc, node, name)) || coalesce(' ' || name, '') as plant,
    plants.* exclude (name) replace (if(fuel || '_' || zone in (select fuel from assembly.fuel_prices), fuel || '_' || zone, fuel) as fuel)
from plants

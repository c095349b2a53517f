-- view: One row per large thermal plant, and per node and technology for all others.
-- What the lists lack is spread like the demand. Small amounts are gathered along bands of latitude until they make a plant.
with placed as (
    select plants.*, placements.node from assembly.to_place as plants join assembly.placements as placements using (plant)
),

unlisted as (
    select totals.zone, totals.technology, totals.role, totals.capacity_mw - coalesce(sum(placed.capacity_mw), 0) as unlisted_mw
    from assembly.totals as totals
    left join placed using (zone, technology)
    group by totals.zone, totals.technology, totals.role, totals.capacity_mw
),

parts as (
    select *, if(role = 'thermal' and capacity_mw >= getvariable('least_plant_mw') and node <> zone, plant, null) as listed_plant from placed
    union all by name
    select zone, technology, role, weights.node, unlisted_mw * weights.share as capacity_mw
    from unlisted
    join assembly.load_weights as weights using (zone)
    where unlisted_mw > 1e-3 and weights.share > 0
),

by_node as (
    select
        zone,
        technology,
        role,
        node,
        listed_plant,
        if(listed_plant is null, null, any_value(name)) as name,
        sum(capacity_mw) as mw,
        sum(efficiency * capacity_mw) / sum(capacity_mw) filter (efficiency is not null) as efficiency,
        avg(year_in) as year_in,
        sum(coalesce(nullif(charge_mw, 0), capacity_mw)) / mw as charge_share,
        sum(least(coalesce(nullif(storage_mwh, 0), 6 * capacity_mw), 12 * capacity_mw)) / mw as storage_hours,
        sum(if(is_reservoir, capacity_mw, 0)) / mw as reservoir_share
    from parts
    group by zone, technology, role, node, listed_plant
),

small as (
    select
        by_node.*,
        sum(mw) over same / ceil(sum(mw) over same / getvariable('least_plant_mw') / 2) as lot_mw,
        sum(mw) over (same order by floor(2 * sites.lat), sites.lon * (1 - 2 * (floor(2 * sites.lat)::int & 1)), node, listed_plant) as passed_mw
    from by_node
    join assembly.sites as sites using (node, zone)
    where mw < getvariable('least_plant_mw')
    window same as (partition by zone, technology)
)

select * exclude (lot_mw, passed_mw), lot_mw * (floor(passed_mw / lot_mw + 0.5 + 1e-9) - floor((passed_mw - mw) / lot_mw + 0.5 + 1e-9)) as capacity_mw from small
union all
select *, mw from by_node where mw >= getvariable('least_plant_mw')

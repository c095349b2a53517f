-- view: One row per plant, with `plant_parameters` applied, and following its technology's outages.
with grouped as (
    select
        plants.*,
        nodes.zone,
        coalesce(plants.technology, plants.fuel, 'other') as kind,
        greatest(plants.capacity_mw - least(coalesce(plants.min_output_mw, 0), 0), 1e-9) as size_mw
    from staged.priced_plants as plants
    left join (select node, any_value(zone) as zone from staged.nodes group by node) as nodes on plants.node = nodes.node
),

-- From -1/2 for the first MW of a zone's technology to 1/2 for the last.
ranked as (
    select
        *,
        (sum(size_mw) over (same order by marginal_cost, plant, source_row) - size_mw / 2) / sum(size_mw) over same - 0.5 as place,
        size_mw / sum(size_mw) over same as share
    from grouped
    window same as (partition by zone, kind)
),

parameters as (
    select distinct on (zone, technology) * from mapped.plant_parameters
),

changed as (
    select
        ranked as plant,
        parameters as given,
        if(
            not coalesce(ranked.is_storage, ranked.storage_mwh > 0, false) and ranked.efficiency > 0 and fuels.price is not null,
            coalesce(parameters.efficiency, 1 / parameters.water_value) / (1 + coalesce(parameters.efficiency_spread, 0) * ranked.place),
            null
        ) as efficiency,
        fuels.price + co2.price * coalesce(ranked.emissions_t_per_mwh * ranked.efficiency, fuels.co2_t_per_mwh) as fuel_cost,
        followers.profile
    from ranked
    cross join (select coalesce(max(price), 0) as price from staged.fuels where fuel = 'co2') as co2
    left join parameters on ranked.zone = parameters.zone and ranked.kind = parameters.technology
    left join (select distinct on (fuel) * from staged.fuels) as fuels on ranked.fuel = fuels.fuel
    left join staged.outage_followers as followers on ranked.plant = followers.plant
),

applied as (
    select
        unnest(plant),
        efficiency as new_efficiency,
        coalesce(given.markup, 0) + coalesce(given.markup_spread, 0) * plant.place as fitted_markup,
        coalesce(fuel_cost * (1 / efficiency - 1 / plant.efficiency), 0)
        + fitted_markup as added_cost,
        coalesce((given.unreported_mw + given.unreported_flexible_mw) * plant.share, plant.capacity_mw * coalesce(given.capacity_factor, 1)) as new_capacity_mw,
        given.unreported_mw * plant.share as new_min_mw,
        coalesce(given.cycling_cost, 0) as added_cycling_cost,
        given.must_run_share,
        given.available_share,
        profile as outage_profile
    from changed
)

select
    * exclude (zone, kind, size_mw, place, share, new_efficiency, fitted_markup, added_cost, new_capacity_mw, new_min_mw, added_cycling_cost, must_run_share, available_share, outage_profile)
    replace (
        marginal_cost + added_cost as marginal_cost,
        -- A series of costs replaces the plant's own, and the fit's part with it.
        coalesce(markup, 0) + if(plant in (select id from mapped.series where series = 'marginal_costs'), 0, fitted_markup) as markup,
        coalesce(cycling_cost, 0) + added_cycling_cost as cycling_cost,
        coalesce(new_efficiency, efficiency) as efficiency,
        coalesce(emissions_t_per_mwh * efficiency / new_efficiency, emissions_t_per_mwh) as emissions_t_per_mwh,
        new_capacity_mw as capacity_mw,
        coalesce(new_min_mw, min_output_mw) as min_output_mw,
        coalesce(must_run_share, chp_share) as chp_share,
        coalesce(coalesce(availability, 1) * available_share, availability) as availability,
        coalesce(outage_profile, profile) as profile
    )
from applied

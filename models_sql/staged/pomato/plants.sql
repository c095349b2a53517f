-- view: One row per plant with an electric side.
select
    id as plant,
    node,
    g_max as capacity_mw,
    mc_el as marginal_cost,
    -- POMATO calls most thermal plants 'conventional', so their fuel says more.
    if(plant_type = 'conventional', coalesce(fuel, plant_type), coalesce(plant_type, technology)) as technology,
    fuel,
    nullif(eta, 0) as efficiency,
    is_variable and not is_storage as variable,
    availability,
    if(is_storage, storage_capacity, 0) as storage_mwh,
    if(is_storage and storage_capacity > 0, d_max, 0) as charge_mw,
    if(is_storage, storage_capacity * storage_start, 0) as start_level_mwh,
    lat,
    lon,
    source_file,
    source_row
from pomato.units
where not is_heat_storage and not is_power_to_heat

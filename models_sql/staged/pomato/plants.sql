-- view: One row per plant with an electric side. POMATO's static availability does not apply to variable plants.
-- storage_mwh: storage_capacity
-- charge_mw: d_max
-- reserve_mw: g_max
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
    if(is_variable, null, availability) as availability,
    is_storage,
    if(is_storage, storage_capacity, 0) as storage_mwh,
    if(is_storage, d_max, 0) as charge_mw,
    if(is_storage, storage_capacity * storage_start, 0) as start_level_mwh,
    try_cast(commissioned[:4] as double) as year_in,
    lat,
    lon,
    source_file,
    source_row
from pomato.units
where not is_heat_storage and not is_power_to_heat

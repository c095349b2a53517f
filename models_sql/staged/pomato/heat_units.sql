-- view: One row per plant that serves a heat area. A CHP plant at full heat gives (1 - chp_efficiency) of its power.
-- A heat storage keeps `eta` of its level from hour to hour, charges without loss, and may end at any level.
-- standing_loss: eta
select
    id as unit,
    heatarea as heat_area,
    case when is_heat_storage then 'storage' when is_power_to_heat then 'power_to_heat' when g_max > 0 then 'chp' else 'boiler' end as kind,
    h_max as capacity_mw,
    mc_heat as marginal_cost,
    if(is_heat_storage or is_power_to_heat, null, id) as plant,
    g_max * coalesce(availability, 1) * (1 - chp_efficiency) / h_max as power_per_heat,
    g_max * chp_efficiency / h_max as power_loss_per_heat,
    node,
    if(is_power_to_heat, eta, null) as efficiency,
    if(is_heat_storage, 1 - eta, null) as standing_loss,
    storage_capacity * heat_storage_start as start_level_mwh,
    false as start_loss,
    'free' as storage_end,
    storage_capacity as storage_mwh,
    source_file,
    source_row
from pomato.units
where serves_heat and h_max > 0

-- view: One row per plant that serves a heat area. A CHP plant at full heat gives (1 - chp_efficiency) of its power.
select
    id as unit,
    heatarea as heat_area,
    case when is_heat_storage then 'storage' when is_power_to_heat then 'power_to_heat' when g_max > 0 then 'chp' else 'boiler' end as kind,
    h_max as capacity_mw,
    mc_heat as marginal_cost,
    if(is_heat_storage or is_power_to_heat, null, id) as plant,
    g_max * (1 - chp_efficiency) / h_max as power_per_heat,
    g_max * chp_efficiency / h_max as power_loss_per_heat,
    node,
    if(is_heat_storage or is_power_to_heat, eta, null) as efficiency,
    storage_capacity as storage_mwh,
    source_file,
    source_row
from pomato.units
where serves_heat and h_max > 0

-- view: One row per generator or storage unit. PyPSA counts times and ramps in snapshots.
with snapshot as (
    select median(duration_hours) as hours from pypsa.steps
),

units as (
    select *, component = 'storage_units' as is_storage, size_mw * coalesce(max_hours, 1) as size_mwh from pypsa.units
)

select
    plant,
    bus as node,
    size_mw * if(has_max_series, 1, coalesce(p_max_pu, 1)) as capacity_mw,
    coalesce(units.marginal_cost, 0) as marginal_cost,
    2 * marginal_cost_quadratic as cost_slope,
    if(committable, stand_by_cost, 0) as fixed_cost,
    carrier as technology,
    if(is_storage, null, carrier) as fuel,
    if(is_storage, efficiency_store, if(efficiency > 0 and efficiency <= 1, efficiency, 1)) as efficiency,
    has_max_series and not is_storage and committable is not true as variable,
    if(is_storage, size_mwh, 0) as storage_mwh,
    if(is_storage and size_mwh > 0, -size_mw * coalesce(p_min_pu, -1), 0) as charge_mw,
    efficiency_dispatch as discharge_efficiency,
    standing_loss,
    if(is_storage and cyclic_state_of_charge is not true, coalesce(state_of_charge_initial, 0), null) as start_level_mwh,
    not is_storage or cyclic_state_of_charge is true as start_loss,
    case when cyclic_state_of_charge then 'cyclic' when is_storage then 'free' end as storage_end,
    if(is_storage or has_min_series, 0, size_mw * p_min_pu) as min_output_mw,
    committable is true as committable,
    start_up_cost as start_cost,
    shut_down_cost as stop_cost,
    min_up_time * hours as min_up_hours,
    min_down_time * hours as min_down_hours,
    if(committable, if(coalesce(up_time_before, 1) > 0, coalesce(up_time_before, 1), -coalesce(down_time_before, 0)) * hours, null) as on_hours_before,
    size_mw * ramp_limit_up / hours as ramp_up_mw_per_h,
    size_mw * ramp_limit_down / hours as ramp_down_mw_per_h,
    source_file,
    source_row
from units
cross join snapshot

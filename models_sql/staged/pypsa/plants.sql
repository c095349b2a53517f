-- table: One row per generator, storage unit or store. PyPSA counts times and ramps in snapshots.
-- capacity_mw: p_nom
-- reserve_mw: p_nom
-- min_output_mw: p_min_pu
-- charge_mw: p_min_pu
-- efficiency: efficiency_store
-- storage_mwh: max_hours
-- start_level_mwh: state_of_charge_initial
-- cost_slope: marginal_cost_quadratic
-- marginal_cost: marginal_cost
-- fixed_cost: stand_by_cost
-- min_up_hours: min_up_time
-- min_down_hours: min_down_time
-- ramp_up_mw_per_h: ramp_limit_up
-- ramp_down_mw_per_h: ramp_limit_down
-- start_max_mw: ramp_limit_start_up
-- stop_max_mw: ramp_limit_shut_down
-- set_point_mw: p_set
-- min_energy_mwh: e_sum_min
-- max_energy_mwh: e_sum_max
with units as (
    select
        *,
        -- Where one of a pair is given, PyPSA takes the other as 1.
        if(limits_rise and isfinite(nominal), size_mw * coalesce(ramp_limit_up, 1), null) as rise_mw,
        if(limits_fall and isfinite(nominal), size_mw * coalesce(ramp_limit_down, 1), null) as fall_mw,
        if(committable and limits_rise, size_mw * coalesce(ramp_limit_start_up, 1), null) as start_mw,
        if(committable and limits_fall, size_mw * coalesce(ramp_limit_shut_down, 1), null) as stop_mw,
        case
            when committable is not true then null
            when down_time_before > 0 then -down_time_before
            when coalesce(up_time_before, 1) > 0 then coalesce(up_time_before, 1)
            else -1 - coalesce(min_down_time, 0)
        end as on_before,
        -- A unit that can never give its minimum stays off.
        committable and not has_upper_series and upper_pu between 0 and 1 and upper_pu < lower_pu and lower_pu <= 1 as is_derated,
        size_mw * if(has_share_series or is_derated, 1, upper_pu) as most_mw,
        if(isfinite(e_sum_min), factor * e_sum_min, null) as energy_at_min_mwh,
        if(isfinite(e_sum_max), factor * e_sum_max, null) as energy_at_max_mwh
    from pypsa.units
    cross join (select any_value(ramp_hours) as hours from pypsa.steps)
)

select
    plant,
    bus as node,
    most_mw as capacity_mw,
    if(is_derated, upper_pu, 1) as availability,
    size_mw * if(has_lower_series, least(lower_pu, 0, upper_pu), lower_pu) as min_output_mw,
    coalesce(curves.marginal_cost, coalesce(units.marginal_cost, 0) / factor) as marginal_cost,
    2 * marginal_cost_quadratic / factor ** 2 as cost_slope,
    if(committable, stand_by_cost, 0) as fixed_cost,
    carrier as technology,
    if(is_storage, null, carrier) as fuel,
    if(is_storage, efficiency_store, if(efficiency > 0 and efficiency <= 1, efficiency, 1)) as efficiency,
    plant in (select plant from pypsa.profiles where is_variable) as variable,
    is_storage,
    if(is_storage, size_mw * least(coalesce(max_hours, 1), 1e6), 0) as storage_mwh,
    if(is_storage, 0 - size_mw * coalesce(p_min_pu, -1), 0) as charge_mw,
    efficiency_dispatch as discharge_efficiency,
    standing_loss,
    marginal_cost_storage / factor as level_cost,
    spill_cost / factor as spill_cost,
    if(is_storage and cyclic_state_of_charge is not true, factor * coalesce(state_of_charge_initial, 0), null) as start_level_mwh,
    not is_storage or cyclic_state_of_charge is true as start_loss,
    case when cyclic_state_of_charge then 'cyclic' when is_storage then 'free' end as storage_end,
    committable is true as committable,
    start_up_cost as start_cost,
    shut_down_cost as stop_cost,
    min_up_time * hours as min_up_hours,
    min_down_time * hours as min_down_hours,
    on_before * hours as on_hours_before,
    if(factor > 0, rise_mw, fall_mw) / hours as ramp_up_mw_per_h,
    if(factor > 0, fall_mw, rise_mw) / hours as ramp_down_mw_per_h,
    start_mw as start_max_mw,
    stop_mw as stop_max_mw,
    -- PyPSA's ramp rows also hold in the step of a switch the other way, where they ask for these.
    greatest(stop_mw - fall_mw, 0) as start_min_mw,
    greatest(start_mw - rise_mw, 0) as stop_min_mw,
    false as trips,
    if(on_before < 0, null, factor * p_init) as initial_output_mw,
    factor * p_set as set_point_mw,
    if(factor > 0, energy_at_min_mwh, energy_at_max_mwh) as min_energy_mwh,
    if(factor > 0, energy_at_max_mwh, energy_at_min_mwh) as max_energy_mwh,
    units.source_file,
    units.source_row
from units
left join (select plant, marginal_cost from pypsa.segments where from_mw = 0) as curves using (plant)
union all by name
select
    plant, node, capacity_mw, charge_mw, efficiency, discharge_efficiency, marginal_cost, charge_cost, storage_mwh, standing_loss, start_level_mwh,
    marginal_cost_storage / factor as level_cost,
    coalesce(carrier, 'store') as technology,
    true as is_storage,
    false as variable,
    e_cyclic is true as start_loss,
    if(e_cyclic, 'cyclic', 'free') as storage_end,
    factor * p_set as set_point_mw,
    source_file,
    source_row
from pypsa.stores

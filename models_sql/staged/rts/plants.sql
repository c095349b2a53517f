-- view: One row per generator. What the average heat rate up to the first point adds to the first increment is a fixed cost.
select
    gen_uid as plant,
    bus_id as node,
    pmax_mw as capacity_mw,
    vom + coalesce(hr_incr_1, 0) * price_per_mmbtu / 1000 as marginal_cost,
    (hr_avg_0 - hr_incr_1) * output_pct_0 * pmax_mw * price_per_mmbtu / 1000 as fixed_cost,
    category as technology,
    fuel,
    if(is_thermal, 3.412142 / full_load_mmbtu_per_mwh, nullif(storage_roundtrip_efficiency, 0) / 100) as efficiency,
    if(is_thermal, "emissions_co2_lbs/mmbtu" * full_load_mmbtu_per_mwh * 0.00045359237, 0) as emissions_t_per_mwh,
    has_series as variable,
    if(has_series, 0, storage_mwh) as storage_mwh,
    if(has_series or storage_mwh is null, 0, pump_load_mw) as charge_mw,
    if(has_series, 0, start_level_mwh) as start_level_mwh,
    is_thermal as committable,
    if(is_thermal, pmin_mw, 0) as min_output_mw,
    if(is_thermal, start_heat_cold_mbtu * price_per_mmbtu + "non_fuel_start_cost_$", 0) as start_cost,
    if(is_thermal, "non_fuel_shutdown_cost_$", 0) as stop_cost,
    min_up_time_hr as min_up_hours,
    min_down_time_hr as min_down_hours,
    if(is_thermal, 60 * "ramp_rate_mw/min", null) as ramp_up_mw_per_h,
    if(is_thermal, 60 * "ramp_rate_mw/min", null) as ramp_down_mw_per_h,
    -- Spinning reserve must come within ten minutes.
    if(
        exists (select 1 from raw.rts_reserves where reserve_product like 'Spin%' and contains(eligible_device_subcategories, category)),
        10 * "ramp_rate_mw/min",
        0
    ) as reserve_mw,
    source_file,
    source_row
from rts.units

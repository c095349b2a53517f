-- check: One row per stage, step and storage that would gain by charging, spilling or keeping more or less, at its
-- node's price and its water value. Its discharge is in audit.plant_prices.
with stores as (
    select
        run_id, stage, step, plant, storage.charge_mw, storage.spill_mw, storage.inflow_mw, storage.level_mwh, storage.water_value,
        storage_mwh * storage.min_level_share as least_mwh,
        storage_mwh * storage.max_level_share as most_mwh,
        plants.charge_mw as most_charge_mw,
        market.charge_mw as scheduled_mw,
        stage = 'redispatch' and not redispatchable as is_held,
        if(stage = 'redispatch', move_penalty, 0) as penalty,
        if(fixed_charge, null, storage.water_value * duration_hours / weight_hours * efficiency - price - storage.charge_cost - storage.room_price) as charging_gain,
        if(fixed_level, null, 0) + lead(storage.water_value * (1 - standing_loss) ** duration_hours) over (partition by run_id, stage, plant, if(stage = 'redispatch', redispatch_window, window_index) order by step)
        - storage.water_value - level_cost * weight_hours as keeping_gain,
        -storage.water_value - spill_cost * weight_hours / duration_hours as spilling_gain,
        1e-3 * greatest(weight_hours / duration_hours, 1) as tolerance
    from result.storage as storage
    join result.plants as plants using (run_id, plant)
    join result.steps using (run_id, step)
    join (select run_id, step, redispatch_window from intermediate.step_links) using (run_id, step)
    join (select run_id, stage, step, node, price from result.balances) using (run_id, stage, step, node)
    left join intermediate.fixed_plants using (run_id, stage, step, plant)
    left join (from result.storage where stage = 'market') as market using (run_id, step, plant)
    semi join (from intermediate.checked_stages where check_name = 'audit.storage_prices' and skip_reason is null) using (run_id, stage)
)

select run_id, stage, step, plant, charge_mw, level_mwh, water_value, charging_gain, keeping_gain
from stores
where
    if(
        is_held,
        abs(charge_mw - scheduled_mw) > 1e-3 or water_value <> 0,
        (charging_gain - if(charge_mw > scheduled_mw - 1e-3, penalty, -penalty) > 1e-3 and charge_mw < most_charge_mw - 1e-3)
        or (charging_gain - if(charge_mw > scheduled_mw + 1e-3, penalty, -penalty) < -1e-3 and charge_mw > 1e-3)
        or (spilling_gain < -tolerance and spill_mw > 1e-3)
        or (spilling_gain > tolerance and spill_mw < inflow_mw - 1e-3)
        or (keeping_gain > tolerance and level_mwh < most_mwh - 1e-3)
        or (keeping_gain < -tolerance and level_mwh > least_mwh + 1e-3)
    )

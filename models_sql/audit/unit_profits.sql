-- check: One row per stage, window and unit of the linear relaxation that makes a loss, though it could have stayed off.
with units as (
    select
        run_id, stage, plant, window_index, step, weight_hours, must_run_mw, response_mw,
        window_index = 0 and on_hours_before > 0 as begins_on,
        price * generation_mw + coalesce(up_price * reserve_up_mw + down_price * reserve_down_mw, 0) as revenue_per_h,
        generation_cost_per_h - if(variable, curtailment_cost * generation_mw, 0) as cost_per_h,
        generation_mw
    from intermediate.plant_steps
    join (select run_id, plant, on_hours_before from result.plants where committed and not must_run and min_mean_mw is null) using (run_id, plant)
    join (select run_id, stage, step, node, price from result.balances) using (run_id, stage, step, node)
    join result.steps using (run_id, step)
    join intermediate.run_settings using (run_id)
    left join result.reserves using (run_id, stage, step, zone)
    anti join result.heat_units using (run_id, plant)
    anti join intermediate.fixed_plants using (run_id, plant)
    anti join (from result.constraints where kind <> 'joint_ntc' and shadow_price > 0) using (run_id, stage)
    semi join (from intermediate.checked_stages where check_name = 'audit.unit_profits' and skip_reason is null) using (run_id, stage)
)

select run_id, stage, plant, min(step) as first_step, sum((revenue_per_h - cost_per_h) * weight_hours) as profit
from units
group by run_id, stage, plant, window_index
having
    profit < -1e-3 * sum((generation_mw + 1) * weight_hours)
    and not bool_or(coalesce(begins_on, false) or must_run_mw > 0 or response_mw > 0)

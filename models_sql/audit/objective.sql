-- check: One row per stage and step whose objective is not what the stored dispatch costs, or whose gap is negative.
with recomputed as (
    select
        run_id, stage, step, objective, mip_gap, weight_hours, generation_cost,
        weight_hours * (
            if(
                stage = 'redispatch' and is_ranked,
                redispatch_cost - variable_redispatch_cost,
                generation_cost + curtailment_cost * curtailed_mw - utility
            )
            + penalty_cost
            + if(stage = 'redispatch', lost_load_cost, price_cap) * lost_load_mw
            + lost_load_cost * unserved_heat_mw
            + last_resort_cost * last_resort_mw
            + if(stage = 'redispatch', dumped_cost, -price_floor) * dumped_mw
            + exchange_cost * exchange_mw
            + reserve_shortage_cost * reserve_shortage_mw
        ) as cost
    from intermediate.stage_steps
    join intermediate.run_settings using (run_id)
    join result.steps using (run_id, step)
)

select run_id, stage, step, objective, cost
from recomputed
where abs(objective - cost) > 1e-6 * greatest(abs(cost), abs(generation_cost) * weight_hours) + 1e-2 or mip_gap < 0

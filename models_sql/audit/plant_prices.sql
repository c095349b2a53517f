-- check: One row per stage, step and plant that would gain by giving more or less at its node's price, with its costs,
-- penalties, water value and shadow price; and per plant that redispatch moved though it may not.
with offers as (
    select
        plants.*,
        balances.price,
        market.generation_mw as scheduled_mw,
        plants.stage = 'redispatch' and not plants.redispatchable and not plants.variable as is_held,
        -- Ranked redispatch prices curtailment through the shadow price.
        case
            when not plants.variable then plants.marginal_cost + plants.cost_slope * plants.generation_mw
            when plants.stage = 'redispatch' and plants.is_ranked then 0
            else plants.marginal_cost + plants.cost_slope * plants.generation_mw - plants.curtailment_cost
        end
        + plants.shadow_price
        + coalesce(storage.water_value * steps.duration_hours / steps.weight_hours / plants.discharge_efficiency, 0) as cost,
        if(plants.stage = 'redispatch', plants.move_penalty, 0) as up_penalty,
        if(plants.stage = 'redispatch' and not plants.variable, plants.move_penalty + coalesce(solves.top_cost, 0), 0) as down_penalty,
        if(
            plants.stage = 'redispatch' and plants.variable and plants.keeps_curtailment,
            least(plants.highest_mw, plants.available_mw - market.available_mw + market.generation_mw),
            plants.highest_mw
        ) as most_mw
    from intermediate.plant_bounds as plants
    join result.steps as steps using (run_id, step)
    join result.solves as solves using (run_id, stage, step)
    join result.balances as balances using (run_id, stage, step, node)
    left join result.storage as storage using (run_id, stage, step, plant)
    left join (from result.dispatch where stage = 'market') as market using (run_id, step, plant)
    semi join (from intermediate.checked_stages where check_name = 'audit.plant_prices' and skip_reason is null) using (run_id, stage)
),

-- At a kink, or at the market's schedule, the next MWh up costs more than the next one down saves.
margins as (
    select
        offers.*,
        price - cost - cost_slope * 1e-3 - coalesce(above.extra_cost, 0) - if(generation_mw > scheduled_mw - 1e-3, up_penalty, -down_penalty) as gain_up,
        cost - cost_slope * 1e-3 + coalesce(below.extra_cost, 0) + if(generation_mw > scheduled_mw + 1e-3, up_penalty, -down_penalty) - price as gain_down
    from offers
    left join result.cost_segments as above
        on offers.run_id = above.run_id and offers.plant = above.plant and generation_mw + 1e-3 >= above.from_mw and generation_mw + 1e-3 < above.to_mw
    left join result.cost_segments as below
        on offers.run_id = below.run_id and offers.plant = below.plant and generation_mw - 1e-3 >= below.from_mw and generation_mw - 1e-3 < below.to_mw
)

select run_id, stage, step, plant, generation_mw, price, gain_up, gain_down
from margins
where
    if(
        is_held,
        not committed and abs(generation_mw - greatest(least(scheduled_mw, highest_mw), lowest_mw)) > 1e-3,
        (gain_up > 1e-3 and generation_mw < most_mw - 1e-3) or (gain_down > 1e-3 and generation_mw > lowest_mw + 1e-3)
    )

-- per_run: One row per run, stage and step, with every part of the objective worked out from the stored rows. Money is for an hour.
with parts as (
    select
        run_id, stage, step,
        generation_cost_per_h as generation_cost, curtailed_mw, emissions_t_per_h as emissions_t
    from intermediate.technology_steps
    union all by name
    select run_id, stage, step, heat_cost_per_h as generation_cost from intermediate.heat_costs
    union all by name
    select run_id, stage, step, consumption_mw, lost_load_mw, dumped_mw, utility_per_h as utility, has_bids from intermediate.zone_steps
    union all by name
    select run_id, stage, step, loss_mw, overloaded_lines, overload_mw from intermediate.border_steps
    union all by name
    select run_id, stage, step, exchange_mw from result.exchanges
    union all by name
    select run_id, stage, step, unserved_mw as unserved_heat_mw from result.heat_balances
    union all by name
    select run_id, stage, step, up_shortage_mw + down_shortage_mw as reserve_shortage_mw from result.reserves
    union all by name
    select run_id, stage, step, penalty * abs(value_mw - target_mw) as penalty_cost from result.targets
    union all by name
    select
        run_id, 'redispatch' as stage, step, up_mw, down_mw, output_down_mw, added_curtailment_mw,
        move_penalty * (up_mw + down_mw) as penalty_cost,
        if(variable, redispatch_cost_per_h, 0) as variable_redispatch_cost
    from intermediate.plant_moves
),

totals as (
    select
        run_id, stage, step,
        bool_or(has_bids) as has_bids,
        coalesce(sum(columns(* exclude (run_id, stage, step, has_bids))), 0)
    from parts
    group by run_id, stage, step
)

select
    totals.* exclude (penalty_cost, output_down_mw),
    solves.objective,
    solves.mip_gap,
    solves.solve_seconds,
    totals.penalty_cost + coalesce(
        solves.top_cost * totals.output_down_mw + (settings.redispatch_penalty + solves.top_cost) * greatest(totals.added_curtailment_mw, 0), 0
    ) as penalty_cost,
    if(
        totals.stage = 'redispatch',
        totals.generation_cost - sum(totals.generation_cost) filter (totals.stage = 'market') over (partition by totals.run_id, totals.step),
        0
    ) as redispatch_cost
from totals
join intermediate.run_settings as settings on totals.run_id = settings.run_id
left join result.solves as solves on totals.run_id = solves.run_id and totals.stage = solves.stage and totals.step = solves.step

-- per_run: One row per run, stage and step, with every part of the objective worked out from the stored rows. Money is for an hour.
with parts as (
    select
        run_id, stage, step,
        generation_cost_per_h as generation_cost, markup_cost_per_h as markup_cost, curtailed_mw, emissions_t_per_h as emissions_t
    from intermediate.technology_steps
    union all by name
    select run_id, stage, step, heat_cost_per_h as generation_cost from intermediate.heat_costs
    union all by name
    select run_id, stage, step, link_cost_per_h as generation_cost from intermediate.link_costs
    union all by name
    select run_id, stage, step, consumption_mw, lost_load_mw, last_resort_mw, dumped_mw, utility_per_h as utility, has_bids from intermediate.zone_steps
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
        run_id, 'redispatch' as stage, step, up_mw, down_mw, output_down_mw, added_curtailment_mw, volume_mw,
        greatest(added_curtailment_mw, 0) as redispatch_curtailed_mw,
        move_penalty * (up_mw + down_mw) as penalty_cost,
        if(variable, redispatch_cost_per_h, 0) as variable_redispatch_cost
    from intermediate.plant_moves
),

totals as (
    select
        run_id, stage, step,
        bool_or(has_bids) as has_bids,
        coalesce(sum(generation_cost), 0) as generation_cost,
        coalesce(sum(markup_cost), 0) as markup_cost,
        coalesce(sum(volume_mw), 0) as volume_mw,
        coalesce(sum(redispatch_curtailed_mw), 0) as redispatch_curtailed_mw,
        coalesce(sum(curtailed_mw), 0) as curtailed_mw,
        coalesce(sum(emissions_t), 0) as emissions_t,
        coalesce(sum(consumption_mw), 0) as consumption_mw,
        coalesce(sum(lost_load_mw), 0) as lost_load_mw,
        coalesce(sum(last_resort_mw), 0) as last_resort_mw,
        coalesce(sum(dumped_mw), 0) as dumped_mw,
        coalesce(sum(utility), 0) as utility,
        coalesce(sum(loss_mw), 0) as loss_mw,
        coalesce(sum(overloaded_lines), 0) as overloaded_lines,
        coalesce(sum(overload_mw), 0) as overload_mw,
        coalesce(sum(exchange_mw), 0) as exchange_mw,
        coalesce(sum(unserved_heat_mw), 0) as unserved_heat_mw,
        coalesce(sum(reserve_shortage_mw), 0) as reserve_shortage_mw,
        coalesce(sum(penalty_cost), 0) as penalty_cost,
        coalesce(sum(up_mw), 0) as up_mw,
        coalesce(sum(down_mw), 0) as down_mw,
        coalesce(sum(output_down_mw), 0) as output_down_mw,
        coalesce(sum(added_curtailment_mw), 0) as added_curtailment_mw,
        coalesce(sum(variable_redispatch_cost), 0) as variable_redispatch_cost
    from parts
    group by run_id, stage, step
)

select
    totals.* exclude (penalty_cost, output_down_mw, markup_cost),
    if(settings.knows_markups, totals.markup_cost, null) as markup_cost,
    solves.objective,
    solves.mip_gap,
    solves.solve_seconds,
    totals.penalty_cost + coalesce(
        solves.top_cost * totals.output_down_mw + (settings.redispatch_penalty + solves.top_cost) * greatest(totals.added_curtailment_mw, 0), 0
    ) as penalty_cost,
    -- Without the c_max of ranked redispatch, which only orders the moves and is no charge that the study set.
    totals.penalty_cost
    + if(solves.top_cost is null, 0, settings.redispatch_penalty * greatest(totals.added_curtailment_mw, 0)) as charged_penalty_cost,
    settings.curtailment_cost * totals.curtailed_mw as curtailment_charge,
    settings.lost_load_cost * (totals.lost_load_mw + totals.unserved_heat_mw) + settings.last_resort_cost * totals.last_resort_mw
    + settings.reserve_shortage_cost * totals.reserve_shortage_mw as shortage_charge,
    settings.dumped_cost * totals.dumped_mw as dumped_charge,
    if(
        totals.stage = 'redispatch',
        totals.generation_cost - sum(totals.generation_cost) filter (totals.stage = 'market') over (partition by totals.run_id, totals.step),
        0
    ) as redispatch_cost
from totals
join intermediate.run_settings as settings on totals.run_id = settings.run_id
left join result.solves as solves on totals.run_id = solves.run_id and totals.stage = solves.stage and totals.step = solves.step

-- view: One row per scenario: the market design in a few figures, after Trepper et al. 2014, section 4.
-- market_cost: Generation cost as the market cleared.
-- system_cost: Generation cost after redispatch, if there is any.
-- welfare: The bids' utility less system cost; null without bids.
-- redispatch_mwh: Energy moved up plus energy moved down.
-- redispatch_cost_per_mwh: Redispatch cost per MWh of that.
-- curtailed_mwh: Curtailment in the end.
-- lost_load_mwh: Lost load in the end.
-- dumped_mwh: Dumped generation in the end.
-- emissions_t: CO2 in the end.
-- congestion_hours: Hours in which the market's schedule overloads a line.
-- congestion_event_hours: The same, counting each line.
-- congestion_mwh: The scheduled energy that the lines cannot carry.
-- mean_price: What demand pays per MWh in the market.
-- mean_price_spread: The mean gap between the highest and lowest zonal price.
-- convergence_share: The share of hours with one price everywhere.
-- congestion_rent: What demand pays less what supply earns.
-- unscheduled_mwh: Physical border flows that differ from the market's scheduled exchanges; null without such.
-- total_cost: The sum of the next five and investment_cost, by which designs are ranked.
-- generation_cost: Generation cost in the end; the same as system_cost.
-- curtailment_cost: `costs.curtailment` on what is curtailed in the end.
-- redispatch_penalty_cost: The study's penalties on what redispatch moves.
-- lost_load_cost: The study's charges on the demand, heat and reserve that are missing in the end, and on the last resort.
-- dumped_cost: `costs.dumped` on what is dumped in the end.
-- net_welfare: The bids' utility less total cost; null without bids.
-- market_lost_load_mwh: Lost load as the market cleared, which sets its prices even if redispatch serves it.
-- investment_cost: Of the plants that siting builds, pro rata to the hours.
with stages as (
    select
        study,
        scenario,
        run_id,
        sum(generation_cost) filter (stage = 'market') as market_cost,
        sum(lost_load_mwh) filter (stage = 'market') as market_lost_load_mwh,
        sum(redispatch_cost) as redispatch_cost,
        sum(redispatch_up_mwh + redispatch_down_mwh) as redispatch_mwh,
        sum(welfare) filter (is_final) as welfare,
        sum(curtailed_mwh) filter (is_final) as curtailed_mwh,
        sum(lost_load_mwh) filter (is_final) as lost_load_mwh,
        sum(dumped_mwh) filter (is_final) as dumped_mwh,
        sum(emissions_t) filter (is_final) as emissions_t
    from mart.summary
    group by study, scenario, run_id
),

charges as (
    select
        steps.latest_run_id as run_id,
        sum(settings.curtailment_cost * totals.curtailed_mw * steps.weight_hours) as curtailment,
        sum(totals.charged_penalty_cost * steps.weight_hours) as penalties,
        sum(
            (
                settings.lost_load_cost * (totals.lost_load_mw + totals.unserved_heat_mw) + settings.last_resort_cost * totals.last_resort_mw
                + settings.reserve_shortage_cost * totals.reserve_shortage_mw
            ) * steps.weight_hours
        ) as lost_load,
        sum(settings.dumped_cost * totals.dumped_mw * steps.weight_hours) as dumped,
        coalesce(sum(built.cost_per_h * steps.weight_hours), 0) as investment,
        curtailment + penalties + lost_load + dumped + investment as total
    from intermediate.stage_steps as totals
    join (select run_id, max(stage) as stage from result.stages group by run_id) as last on totals.run_id = last.run_id and totals.stage = last.stage
    join intermediate.run_settings as settings on totals.run_id = settings.run_id
    join intermediate.shown_steps as steps on totals.run_id = steps.run_id and totals.step = steps.step
    left join (select run_id, sum(built_mw * cost_per_mw_year) / 8760 as cost_per_h from result.siting group by run_id) as built
        on totals.run_id = built.run_id
    group by steps.latest_run_id
),

congestion as (
    select
        steps.latest_run_id as run_id,
        sum((totals.overloaded_lines > 0)::integer * steps.weight_hours) as hours,
        sum(totals.overloaded_lines * steps.weight_hours) as event_hours,
        sum(totals.overload_mw * steps.weight_hours) as mwh
    from intermediate.stage_steps as totals
    join intermediate.shown_steps as steps on totals.run_id = steps.run_id and totals.step = steps.step
    where totals.stage = 'market'
    group by steps.latest_run_id
),

prices as (
    select
        steps.latest_run_id as run_id,
        sum(zones.payment * steps.weight_hours) / nullif(sum(zones.consumption_mw * steps.weight_hours), 0) as mean,
        weighted_avg(zones.spread, steps.weight_hours) as spread,
        weighted_avg(zones.converged::integer, steps.weight_hours) as convergence_share,
        sum((zones.payment - zones.revenue) * steps.weight_hours) as rent
    from (
        select
            run_id, step,
            sum(payment_per_h) as payment,
            sum(revenue_per_h) as revenue,
            sum(consumption_mw) as consumption_mw,
            max(price) - min(price) as spread,
            max(max_price) - min(min_price) < 0.01 as converged
        from intermediate.zone_steps
        where stage = 'market'
        group by run_id, step
    ) as zones
    join intermediate.shown_steps as steps on zones.run_id = steps.run_id and zones.step = steps.step
    group by steps.latest_run_id
),

unscheduled as (
    select steps.latest_run_id as run_id, sum(abs(exchanges.unscheduled_mw) * exchanges.weight_hours) as mwh
    from mart.exchanges as exchanges
    join intermediate.shown_steps as steps on exchanges.run_id = steps.run_id and exchanges.time = steps.time
    where exchanges.stage = 'market'
    group by steps.latest_run_id
)

select
    stages.study,
    stages.scenario,
    stages.run_id,
    stages.market_cost,
    stages.redispatch_cost,
    stages.market_cost + stages.redispatch_cost as system_cost,
    stages.welfare,
    stages.redispatch_mwh,
    if(stages.redispatch_mwh > 1e-3, stages.redispatch_cost / stages.redispatch_mwh, null) as redispatch_cost_per_mwh,
    stages.curtailed_mwh,
    stages.lost_load_mwh,
    stages.dumped_mwh,
    stages.emissions_t,
    congestion.hours as congestion_hours,
    congestion.event_hours as congestion_event_hours,
    congestion.mwh as congestion_mwh,
    prices.mean as mean_price,
    prices.spread as mean_price_spread,
    prices.convergence_share,
    prices.rent as congestion_rent,
    unscheduled.mwh as unscheduled_mwh,
    stages.market_cost + stages.redispatch_cost + charges.total as total_cost,
    stages.market_cost + stages.redispatch_cost as generation_cost,
    charges.curtailment as curtailment_cost,
    charges.penalties as redispatch_penalty_cost,
    charges.lost_load as lost_load_cost,
    charges.dumped as dumped_cost,
    stages.welfare - charges.total as net_welfare,
    stages.market_lost_load_mwh,
    charges.investment as investment_cost
from stages
join charges on stages.run_id = charges.run_id
join congestion on stages.run_id = congestion.run_id
join prices on stages.run_id = prices.run_id
left join unscheduled on stages.run_id = unscheduled.run_id

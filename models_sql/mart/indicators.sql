-- view: One row per scenario: the market design in a few figures, after Trepper et al. 2014, section 4.
-- market_cost: Generation cost as the market cleared.
-- system_cost: Generation cost after redispatch, if there is any.
-- welfare: The bids' utility less system cost; null without bids.
-- redispatch_mwh: Energy moved up plus energy moved down, without curtailment; see redispatch_volume_mwh.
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
-- real_cost: The part of total_cost that is fuel, CO2, investment and other real costs.
-- markup_cost: The part that is mark-ups, such as fitted ones; null for a run that did not store them.
-- charges_cost: The part that is the study's assumed charges: on curtailment, moves, lost load and dumping.
-- redispatch_volume_mwh: As regulators count it: up, down, and the curtailment that redispatch adds or undoes at each plant.
-- redispatch_curtailed_mwh: The curtailment that it adds, without the market's own.
-- redispatch_cost_per_volume_mwh: Redispatch cost per MWh of that volume.
-- region_convergence_share: The share of hours with one price in the flow-based region. Other designs take `fbmc.region`, or all.
-- mean_region_price_spread: The mean gap between the highest and lowest zonal price there.
-- last_resort_mwh: Supply that nodes need in the end beyond losing all their demand.
with stages as (
    select
        study,
        scenario,
        run_id,
        sum(generation_cost) filter (stage = 'market') as market_cost,
        sum(lost_load_mwh) filter (stage = 'market') as market_lost_load_mwh,
        sum(redispatch_cost) as redispatch_cost,
        sum(redispatch_up_mwh + redispatch_down_mwh) as redispatch_mwh,
        sum(redispatch_volume_mwh) as volume_mwh,
        sum(redispatch_curtailed_mwh) as redispatch_curtailed_mwh,
        if(bool_and(markup_cost is not null), sum(markup_cost) filter (is_final), null) as markup_cost,
        sum(last_resort_mwh) filter (is_final) as last_resort_mwh,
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
        sum(totals.curtailment_charge * steps.weight_hours) as curtailment,
        sum(totals.charged_penalty_cost * steps.weight_hours) as penalties,
        sum(totals.shortage_charge * steps.weight_hours) as lost_load,
        sum(totals.dumped_charge * steps.weight_hours) as dumped,
        coalesce(sum(built.cost_per_h * steps.weight_hours), 0) as investment,
        curtailment + penalties + lost_load + dumped + investment as total
    from intermediate.stage_steps as totals
    join intermediate.shown_steps as steps on totals.run_id = steps.run_id and totals.step = steps.step and totals.stage = steps.final_stage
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
        weighted_avg(zones.region_spread, steps.weight_hours) as region_spread,
        weighted_avg(zones.region_converged::integer, steps.weight_hours) as region_convergence_share,
        sum((zones.payment - zones.revenue) * steps.weight_hours) as rent
    from (
        select
            run_id, step,
            sum(payment_per_h) as payment,
            sum(revenue_per_h) as revenue,
            sum(consumption_mw) as consumption_mw,
            max(price) - min(price) as spread,
            max(max_price) - min(min_price) < 0.01 as converged,
            max(price) filter (in_region) - min(price) filter (in_region) as region_spread,
            max(max_price) filter (in_region) - min(min_price) filter (in_region) < 0.01 as region_converged
        from intermediate.zone_steps
        join intermediate.run_zones using (run_id, zone)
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
    charges.investment as investment_cost,
    stages.market_cost + stages.redispatch_cost + charges.investment - stages.markup_cost as real_cost,
    stages.markup_cost,
    charges.curtailment + charges.penalties + charges.lost_load + charges.dumped as charges_cost,
    stages.volume_mwh as redispatch_volume_mwh,
    stages.redispatch_curtailed_mwh,
    if(stages.volume_mwh > 1e-3, stages.redispatch_cost / stages.volume_mwh, null) as redispatch_cost_per_volume_mwh,
    prices.region_convergence_share,
    prices.region_spread as mean_region_price_spread,
    stages.last_resort_mwh
from stages
join charges on stages.run_id = charges.run_id
join congestion on stages.run_id = congestion.run_id
join prices on stages.run_id = prices.run_id
left join unscheduled on stages.run_id = unscheduled.run_id

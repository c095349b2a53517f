-- view: One row per run, step and zone of the data: what each party is left with for an hour. Costs are negative.
with last_stages as (
    select run_id, if(bool_or(stage = 'redispatch'), 'redispatch', 'market') as last_stage from result.stages group by run_id
),

demand as materialized (
    select
        run_id, step, zone, data_zone,
        bool_or(bid_max_mw > 0) as has_bids,
        sum(utility_per_h - payment_per_h) filter (stage = 'market') as consumers,
        sum(price * (last_resort_mw - dumped_mw - power_to_heat_mw)) filter (stage = 'market') as producers,
        sum(lost_load_mw) filter (stage = last_stage) as lost_load_mw,
        -sum(lost_load_cost * lost_load_mw + last_resort_cost * last_resort_mw + dumped_cost * dumped_mw) filter (stage = last_stage) as charges,
        sum(injection_mw) filter (stage = last_stage) - sum(injection_mw) filter (stage = 'market') as moved_mw,
        sum(greatest(wanted_mw, 0) + 1e-9) filter (stage = 'market') as size_mw,
        sum((greatest(wanted_mw, 0) + 1e-9) * price) filter (stage = 'market') as value_per_h
    from intermediate.node_steps
    join intermediate.data_zones using (run_id, node, zone)
    join last_stages using (run_id)
    join intermediate.run_settings using (run_id)
    where stage <> 'base_case'
    group by run_id, step, zone, data_zone
),

supply as (
    select
        run_id, step, data_zone,
        sum(revenue_per_h - generation_cost_per_h) filter (stage = 'market' and not is_storage) as producers,
        sum(revenue_per_h - generation_cost_per_h - charging_cost_per_h) filter (stage = 'market' and is_storage) as storages,
        sum(generation_cost_per_h) filter (stage = 'market') - sum(generation_cost_per_h) filter (stage = last_stage) as redispatch,
        -sum(markup_cost_per_h) filter (stage = last_stage) as markups,
        -sum(curtailment_cost * curtailed_mw) filter (stage = last_stage) as charges,
        sum(curtailed_mw) filter (stage = last_stage) as curtailed_mw,
        sum(emissions_t_per_h) filter (stage = last_stage) as emissions_t_per_h
    from intermediate.earnings
    join last_stages using (run_id)
    join intermediate.run_settings using (run_id)
    where stage <> 'base_case'
    group by run_id, step, data_zone
),

-- These are known by the scenario's zones. One that spans several of the data's shares them by demand.
by_zone as (
    select run_id, step, unnest([zone_a, zone_b]) as zone, rent_per_h / 2 as congestion_rent from intermediate.border_rents
    union all by name
    select run_id, step, zone, if(stage = 'market', -cost, 0) as producers, ((stage = 'market')::integer - (stage = last_stage)::integer) * cost as redispatch
    from (
        select run_id, stage, step, zone, heat_cost_per_h as cost from intermediate.heat_costs
        union all select run_id, stage, step, zone, link_cost_per_h from intermediate.link_costs)
    join last_stages using (run_id)
),

parts as (
    select * exclude (zone) from demand
    union all by name
    select * from supply
    union all by name
    select run_id, step, data_zone, share * congestion_rent as congestion_rent, share * producers as producers, share * redispatch as redispatch
    from by_zone
    join (select run_id, step, zone, data_zone, size_mw / sum(size_mw) over (partition by run_id, step, zone) as share from demand) using (run_id, step, zone)
    union all by name
    select run_id, step, data_zone, -move_penalty * (up_mw + down_mw) as charges
    from intermediate.plant_moves join intermediate.data_zones using (run_id, node)
    union all by name
    select run_id, step, data_zone, -built_mw * cost_per_mw_year / 8760 as investment
    from (from result.siting where built_mw > 0) join intermediate.data_zones using (run_id, node) join result.steps using (run_id)
),

zones as (
    select
        run_id, step, data_zone,
        bool_or(has_bids) as has_bids,
        sum(consumers) as consumers,
        coalesce(sum(producers), 0) as producers,
        coalesce(sum(storages), 0) as storages,
        coalesce(sum(congestion_rent), 0) as congestion_rent,
        coalesce(sum(redispatch), 0) as at_plants,
        coalesce(sum(markups), 0) as markups,
        sum(charges) as placed_charges,
        coalesce(sum(investment), 0) as investment,
        coalesce(sum(emissions_t_per_h), 0) as emissions_t_per_h,
        coalesce(sum(curtailed_mw), 0) as curtailed_mw,
        sum(lost_load_mw) as lost_load_mw,
        greatest(sum(moved_mw), 0) as sold_mw,
        greatest(-sum(moved_mw), 0) as bought_mw,
        sum(size_mw) as demand_mw,
        sum(value_per_h) / demand_mw as price
    from parts
    group by run_id, step, data_zone
)

select
    run_id, step, data_zone, has_bids, consumers, producers, storages, congestion_rent, markups, investment, emissions_t_per_h, curtailed_mw, lost_load_mw,
    coalesce(
        sum((sold_mw + bought_mw) * price) over all_zones / nullif(sum(sold_mw + bought_mw) over all_zones, 0)
        * least(sum(sold_mw) over all_zones, sum(bought_mw) over all_zones)
        * (sold_mw / nullif(sum(sold_mw) over all_zones, 0) - bought_mw / nullif(sum(bought_mw) over all_zones, 0)),
        0
    ) as redispatch_payments,
    at_plants + redispatch_payments as redispatch,
    -- Charges on heat, reserve and missed targets have no node, and go by demand.
    placed_charges - (all_charges + sum(placed_charges) over all_zones) * demand_mw / sum(demand_mw) over all_zones as charges
from zones
join (
    select run_id, step, charged_penalty_cost + curtailment_charge + shortage_charge + dumped_charge as all_charges
    from intermediate.stage_steps join last_stages using (run_id)
    where stage = last_stage
) using (run_id, step)
window all_zones as (partition by run_id, step)

-- view: One row per zone, for the market. With bids, the two surpluses and the rent add up to welfare.
-- A given dispatch has no prices, and so only nulls.
-- consumer_payment: What its demand pays at the market's prices.
-- consumer_surplus: The bids' utility less that payment; null without bids.
-- producer_surplus: What its plants earn at those prices, less their cost.
-- congestion_rent: Its own lines' rent and half of each border's.
with parts as (
    select run_id, step, zone, payment_per_h as payment, utility_per_h as utility, revenue_per_h as revenue, has_bids
    from intermediate.zone_steps
    where stage = 'market'
    union all by name
    select run_id, step, zone, generation_cost_per_h as cost from intermediate.technology_steps where stage = 'market'
    union all by name
    select run_id, step, zone, heat_cost_per_h as cost from intermediate.heat_costs where stage = 'market'
    union all by name
    select run_id, step, zone, link_cost_per_h as cost from intermediate.link_costs where stage = 'market'
    union all by name
    select run_id, step, unnest([zone_a, zone_b]) as zone, rent_per_h / 2 as rent from intermediate.border_rents
),

zones as (
    select
        steps.study,
        steps.scenario,
        steps.latest_run_id as run_id,
        parts.zone,
        bool_or(parts.has_bids) as has_bids,
        count(parts.payment) > 0 as is_priced,
        coalesce(sum(parts.payment * steps.weight_hours), 0) as payment,
        coalesce(sum(parts.utility * steps.weight_hours), 0) as utility,
        coalesce(sum(parts.revenue * steps.weight_hours), 0) as revenue,
        coalesce(sum(parts.cost * steps.weight_hours), 0) as cost,
        coalesce(sum(parts.rent * steps.weight_hours), 0) as rent
    from parts
    join intermediate.shown_steps as steps on parts.run_id = steps.run_id and parts.step = steps.step
    group by steps.study, steps.scenario, steps.latest_run_id, parts.zone
)

select
    study,
    scenario,
    run_id,
    zone,
    if(bool_or(is_priced) over run, payment, null) as consumer_payment,
    if(bool_or(has_bids) over run, utility - payment, null) as consumer_surplus,
    if(consumer_payment is null, null, revenue - cost) as producer_surplus,
    if(consumer_payment is null, null, rent) as congestion_rent
from zones
window run as (partition by run_id)

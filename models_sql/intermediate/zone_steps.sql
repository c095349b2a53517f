-- per_run: One row per run, stage, step and zone. Money is for an hour.
-- net_position_mw: Exports less imports.
-- price: The mean of the zone's nodal prices, weighted by demand.
-- min_price: The lowest nodal price in the zone.
-- max_price: The highest.
select
    run_id,
    stage,
    step,
    zone,
    sum(injection_mw) as net_position_mw,
    sum(wanted_mw - lost_load_mw) as consumption_mw,
    sum(lost_load_mw) as lost_load_mw,
    sum(last_resort_mw) as last_resort_mw,
    sum(dumped_mw) as dumped_mw,
    sum(imbalance_mw) as imbalance_mw,
    if(min(price) = max(price), min(price), coalesce(sum(price * greatest(wanted_mw, 0)) / nullif(sum(greatest(wanted_mw, 0)), 0), avg(price))) as price,
    min(price) as min_price,
    max(price) as max_price,
    bool_or(bid_max_mw > 0) as has_bids,
    sum(utility_per_h) as utility_per_h,
    sum(payment_per_h) as payment_per_h,
    sum(price * (injection_mw + wanted_mw - lost_load_mw)) as revenue_per_h
from intermediate.node_steps
group by run_id, stage, step, zone

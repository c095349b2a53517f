-- per_run: One row per run, stage, step and zone. Money is for an hour.
-- net_position_mw: Exports less imports.
-- price: The mean of the zone's nodal prices, weighted by demand.
-- min_price: The lowest nodal price in the zone.
-- max_price: The highest.
with nodes as (
    select
        balances.*,
        nodes.zone,
        balances.demand_mw + balances.bid_mw as wanted_mw,
        -- A MILP values demand by chords, which lie below the curve between their ends.
        balances.bid_max_mw / settings.chords as chord_mw,
        balances.bid_mw - floor(balances.bid_mw / nullif(chord_mw, 0)) * chord_mw as into_chord_mw
    from result.balances as balances
    join result.nodes as nodes on balances.run_id = nodes.run_id and balances.node = nodes.node
    join intermediate.run_settings as settings on balances.run_id = settings.run_id
)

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
    sum(bid_mw * (bid_max_price - bid_price_slope * bid_mw / 2) - coalesce(bid_price_slope * into_chord_mw * (chord_mw - into_chord_mw) / 2, 0)) as utility_per_h,
    sum(price * (wanted_mw - lost_load_mw)) as payment_per_h,
    sum(price * (injection_mw + wanted_mw - lost_load_mw)) as revenue_per_h
from nodes
group by run_id, stage, step, zone

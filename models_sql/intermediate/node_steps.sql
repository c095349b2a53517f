-- view: One row per run, stage, step and node, with what its demand is worth and pays for an hour.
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
    * exclude (chord_mw, into_chord_mw),
    bid_mw * (bid_max_price - bid_price_slope * bid_mw / 2) - coalesce(bid_price_slope * into_chord_mw * (chord_mw - into_chord_mw) / 2, 0) as utility_per_h,
    price * (wanted_mw - lost_load_mw) as payment_per_h
from nodes

-- check: One row per stage, step and node whose bid, lost load, last resort or dumping disagrees with its price or its
-- demand, and per price area with more than one price.
with nodes as (
    select
        balances.*,
        if(stage = 'redispatch', lost_load_cost, price_cap) as lost_load_cost,
        last_resort_cost,
        if(stage = 'redispatch', dumped_cost, -price_floor) as dumped_cost,
        format >= 5 as bounds_lost_load,
        greatest(balances.demand_mw + if(stage = 'redispatch', balances.bid_mw, 0), 0) as sheddable_mw,
        market.bid_mw as cleared_mw,
        -- A MILP values demand by chords, each at the curve's price in its middle.
        nullif(balances.bid_max_mw, 0) / chords as chord_mw,
        coalesce((floor((balances.bid_mw + 1e-3) / chord_mw) + 0.5) * chord_mw, balances.bid_mw + 1e-3) as next_mw,
        coalesce((floor((balances.bid_mw - 1e-3) / chord_mw) + 0.5) * chord_mw, balances.bid_mw - 1e-3) as last_mw
    from result.balances as balances
    join intermediate.run_settings using (run_id)
    join meta.runs using (run_id)
    left join (select run_id, step, node, bid_mw from result.balances where stage = 'market') as market using (run_id, step, node)
    semi join (from intermediate.checked_stages where check_name = 'audit.demand_prices' and skip_reason is null) using (run_id, stage)
)

select run_id, stage, step, node as place, price
from nodes
where
    price not between -dumped_cost - 1e-3 and last_resort_cost + 1e-3
    or least(lost_load_mw, last_resort_mw, dumped_mw, bid_mw, bid_max_mw - bid_mw) < -1e-3
    or (lost_load_mw > 1e-3 and price < lost_load_cost - 1e-3)
    or (lost_load_mw < sheddable_mw - 1e-3 and price > lost_load_cost + 1e-3)
    or (lost_load_mw > sheddable_mw + 1e-3 and bounds_lost_load)
    or (last_resort_mw > 1e-3 and price < last_resort_cost - 1e-3)
    or (dumped_mw > 1e-3 and price > -dumped_cost + 1e-3)
    or if(
        stage = 'redispatch',
        abs(bid_mw - cleared_mw) > 1e-3,
        (bid_mw < bid_max_mw - 1e-3 and bid_max_price - bid_price_slope * next_mw > price + 1e-3)
        or (bid_mw > 1e-3 and bid_max_price - bid_price_slope * last_mw < price - 1e-3)
    )
union all
select run_id, stage, step, area, highest_price
from intermediate.area_steps
where highest_price - price > 1e-6

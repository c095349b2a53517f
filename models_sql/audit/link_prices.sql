-- check: One row per stage, step, link and direction whose shadow price is not the price difference between its ends,
-- or whose flow disagrees with that and its cost. Only a link that the stage leaves open has none.
-- `audit.ramps` judges the flows of links with ramp limits.
with ends as (
    select run_id, stage, step, link, node, price, false as is_hub
    from result.balances
    join (select run_id, link, unnest([from_node, to_node]) as node from result.links) using (run_id, node)
    anti join result.price_areas using (run_id, stage, node)
    union all
    select run_id, stage, step, link, node, price, true from result.hubs where link is not null
),

links as (
    select *, receiving_price * efficiency - sending_price as gain, coalesce(from_hub or to_hub, false) as has_hub
    from intermediate.link_directions
    left join (select * exclude (node, price, is_hub), node as sender, price as sending_price, is_hub as from_hub from ends)
        using (run_id, stage, step, link, sender)
    left join (select * exclude (node, price, is_hub), node as receiver, price as receiving_price, is_hub as to_hub from ends)
        using (run_id, stage, step, link, receiver)
    semi join (from intermediate.checked_stages where check_name = 'audit.link_prices' and skip_reason is null) using (run_id, stage)
)

select run_id, stage, step, link, sender, sent_mw, shadow_price, gain
from links
where
    (shadow_price is not null) <> (gain is not null or has_hub)
    or abs(shadow_price - gain) > 1e-3
    or (shadow_price is not null and sent_mw not between least_mw - 1e-3 and most_mw + 1e-3)
    or (not has_ramps and shadow_price > marginal_cost + 1e-3 and sent_mw < most_mw - 1e-2)
    or (not has_ramps and shadow_price < marginal_cost - 1e-3 and sent_mw > least_mw + 1e-2)

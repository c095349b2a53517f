-- view: One row per run, stage, step, link and direction: what it sends that way, within which bounds, at what cost and
-- shadow price.
with links as (
    select
        *,
        -- Only a link with a loss on the round trip can send both ways at once, and its loss tells by how much.
        if(
            efficiency * reverse_efficiency < 1 - 1e-9,
            (loss_mw - flow_mw * (1 - efficiency)) / (1 - efficiency * reverse_efficiency),
            greatest(-flow_mw, 0) / reverse_efficiency
        ) as returned_mw,
        if(recipe = 'fbmc', 1, 1 - link_margin) as kept_share,
        least(reverse_capacity_mw, reverse_capacity_mw * kept_share) - risk_margin_mw as reverse_mw,
        capacity_mw * kept_share - risk_margin_mw as forward_mw
    from intermediate.link_steps
    join result.stages using (run_id, stage)
    join intermediate.run_settings using (run_id)
    left join (select run_id, stage, step, id as link, value as set_mw from result.set_points where kind = 'flow') using (run_id, stage, step, link)
),

ways as (
    select
        run_id, stage, step, link, recipe, from_zone, has_ramps,
        unnest([efficiency, reverse_efficiency]) as arriving_share,
        unnest([from_node, to_node]) as sender,
        unnest([to_node, from_node]) as receiver,
        unnest([flow_mw + returned_mw * reverse_efficiency, returned_mw]) as sent_mw,
        unnest([least(greatest(-reverse_mw, 0), forward_mw), 0]) as lower_mw,
        unnest([forward_mw, greatest(reverse_mw, 0)]) as rating_mw,
        unnest([set_mw, -set_mw / reverse_efficiency]) as wanted_mw,
        unnest([marginal_cost, reverse_marginal_cost]) as first_cost,
        unnest([cost_slope, cost_slope * reverse_efficiency ** 2]) as slope,
        unnest([fixed_cost, 0]) as hourly_cost,
        unnest([forward_shadow_price, reverse_shadow_price]) as shadow_price
    from links
)

select
    run_id, stage, step, link, recipe, from_zone, has_ramps, sender, receiver, sent_mw, rating_mw, shadow_price,
    arriving_share as efficiency,
    least(greatest(wanted_mw, lower_mw), rating_mw) as least_mw,
    if(wanted_mw is null, rating_mw, least_mw) as most_mw,
    first_cost + slope * sent_mw as marginal_cost,
    if(shadow_price is null, 0, hourly_cost + (first_cost + slope * sent_mw / 2) * sent_mw) as cost_per_h
from ways

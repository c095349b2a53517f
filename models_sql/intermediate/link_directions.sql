-- view: One row per run, stage, step, link and direction: what it sends that way, within which bounds, at what shadow price.
with links as (
    select
        *,
        -- Only a lossy link can send both ways at once, and its loss tells by how much.
        if(efficiency < 1, (loss_mw / (1 - efficiency) - flow_mw) / (1 + efficiency), greatest(-flow_mw, 0)) as returned_mw,
        if(recipe = 'fbmc', 1, 1 - link_margin) as kept_share,
        least(reverse_capacity_mw, reverse_capacity_mw * kept_share) as reverse_mw
    from result.link_flows
    join result.links using (run_id, link)
    join result.stages using (run_id, stage)
    join intermediate.run_settings using (run_id)
)

select
    run_id, stage, step, link, recipe, efficiency,
    unnest([from_node, to_node]) as sender,
    unnest([to_node, from_node]) as receiver,
    unnest([flow_mw + returned_mw * efficiency, returned_mw]) as sent_mw,
    unnest([least(greatest(-reverse_mw, 0), capacity_mw * kept_share), 0]) as least_mw,
    unnest([capacity_mw * kept_share, greatest(reverse_mw, 0)]) as most_mw,
    unnest([forward_shadow_price, reverse_shadow_price]) as shadow_price
from links

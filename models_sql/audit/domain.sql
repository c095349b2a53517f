-- check: One row per CNEC that the cleared positions violate, and per hub or group of islands whose position is not what
-- the zones, links and long-term allocations give.
with hubs as (
    select hubs.*, coalesce(areas.zone, nodes.zone) as zone, areas.injection_mw, count(*) over (partition by run_id, step, link) as ends
    from result.hubs as hubs
    left join (select run_id, stage, step, area as hub, zone, injection_mw from intermediate.area_steps) as areas using (run_id, stage, step, hub)
    left join result.nodes as nodes using (run_id, node)
    semi join (from meta.runs where format >= 2) using (run_id)
),

-- A zone's injection is its position plus its trade on the outer borders, of which links carry a part.
zones as (
    select run_id, step, zone, position_mw - coalesce(injection_mw, 0) as mw, link is null as is_zone from hubs where link is null or ends = 1
    union all
    select run_id, step, unnest([from_zone, to_zone]), unnest([exchange_mw, -exchange_mw]), false from result.exchanges where stage = 'market'
),

-- Beyond the nominations, the allocations' part only moves over links, which lose some of it.
long_term as (
    select run_id, step, zone, long_term_mw as mw from hubs where link is null
    union all
    select run_id, step, unnest([from_zone, to_zone]), unnest([-nominated_mw, nominated_mw]) from result.allocations
    union all
    select run_id, step, from_zone, sum(long_term_mw) from hubs join result.links using (run_id, link) group by run_id, step, link, from_zone
)

select run_id, step, concat_ws(' ', line, direction, 'without ' || outage) as place, market_flow_mw - long_term_flow_mw - ram_mw * domain_share as excess_mw
from intermediate.cnec_flows
where excess_mw > 1e-3 or domain_share not between -1e-6 and 1 + 1e-6
union all
select run_id, step, 'island ' || island, greatest(abs(sum(position_mw)), abs(sum(long_term_mw))) as excess_mw
from hubs
group by run_id, step, island
having excess_mw > 1e-2
union all
select run_id, step, zone, sum(mw) as excess_mw
from zones
group by run_id, step, zone
having bool_or(is_zone) and abs(excess_mw) > 1e-2
union all
select run_id, step, zone || ', long term', sum(mw) as excess_mw
from long_term
group by run_id, step, zone
having abs(excess_mw) > 1e-2
union all
select
    run_id, step, hub,
    greatest(
        abs(position_mw - case node when to_node then flow_mw - loss_mw when from_node then -flow_mw else 'inf'::double end),
        abs(max_mw - if(node = to_node, capacity_mw, reverse_capacity_mw)),
        abs(min_mw + if(node = to_node, reverse_capacity_mw, capacity_mw))
    ) as excess_mw
from hubs
left join intermediate.link_steps using (run_id, stage, step, link)
where link is not null and excess_mw > 1e-2

-- check: One row per step and group of islands whose hubs' prices differ by other than the CNECs' shadow prices times
-- their PTDFs; per zone whose hub has another price; and per CNEC or allocation with a shadow price and room left.
with binding as (
    select run_id, step, generate_subscripts(ptdfs, 1) - 1 as hub_index, shadow_price * unnest(ptdfs) as congestion
    from (from result.cnecs where shadow_price <> 0)
    join (select run_id, step as ptdf_step, cnec, ptdfs from result.cnec_ptdfs) using (run_id, ptdf_step, cnec)
),

hubs as (
    select run_id, step, island, price + coalesce(congestion, 0) as slack_price
    from result.hubs
    left join (select run_id, step, hub_index, sum(congestion) as congestion from binding group by all) using (run_id, step, hub_index)
)

select run_id, step, 'island ' || island as place, max(slack_price) - min(slack_price) as gap
from hubs
group by run_id, step, island
having gap > 1e-3
union all
select run_id, step, hub, hubs.price - areas.price as gap
from (from result.hubs where link is null and price is not null) as hubs
left join (select run_id, stage, step, area as hub, price from intermediate.area_steps) as areas using (run_id, stage, step, hub)
where coalesce(abs(gap) > 1e-6, true)
union all
select run_id, step, concat_ws(' ', line, direction, 'without ' || outage), ram_mw * domain_share - market_flow_mw + long_term_flow_mw as gap
from intermediate.cnec_flows
where shadow_price < 0 or (shadow_price > 1e-3 and gap > 1e-2)
union all
select run_id, step, from_zone || ' to ' || to_zone, allocated_mw * (1 - domain_share) - nominated_mw as gap
from result.allocations
join (from result.hubs where hub_index = 0) using (run_id, stage, step)
where shadow_price < 0 or (shadow_price > 1e-3 and gap > 1e-2) or gap < -1e-3 or nominated_mw < -1e-3

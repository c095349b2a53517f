-- check: One row per border of a reduced grid whose flow is not what the PTDFs give, is beyond its limits at no charge,
-- or has a shadow price and room left; and per island whose regions' prices differ by other than those shadow prices.
with regions as (
    select run_id, node, area as region from result.price_areas where stage = 'redispatch'
),

exports as (
    select run_id, step, region, '' as converter, injection_mw as mw
    from result.balances join regions using (run_id, node)
    where stage = 'redispatch'
    union all
    select run_id, step, region, node, mw
    from (
        select run_id, step, unnest([from_node, to_node]) as node, unnest([-flow_mw, flow_mw - loss_mw]) as mw
        from result.link_flows join result.links using (run_id, link)
        where stage = 'redispatch')
    join regions using (run_id, node)
),

borders as (
    select run_id, step, from_region, to_region, sum(ptdf * mw) as traded_mw
    from (select run_id, step, region, converter, sum(mw) as mw from exports group by all)
    join (select *, coalesce(node, '') as converter from result.region_ptdfs) using (run_id, region, converter)
    group by run_id, step, from_region, to_region
),

prices as (
    select run_id, step, island, any_value(price) + sum(shadow_price * ptdf) as slack_price
    from result.region_flows
    join (from result.region_ptdfs where node is null) using (run_id, from_region, to_region)
    join (select run_id, stage, step, area as region, island, price from intermediate.area_steps) using (run_id, stage, step, region)
    group by run_id, step, island, region
)

select run_id, step, from_region || ' to ' || to_region as place, flow_mw - offset_mw - traded_mw as gap
from result.region_flows
full join borders using (run_id, step, from_region, to_region)
left join (select run_id as its_run, step as its_step, id, value_mw - target_mw as charged_mw from result.targets where kind = 'border_limit') as charged
    on borders.run_id = its_run and borders.step = its_step and borders.from_region || ' to ' || borders.to_region = charged.id
where
    coalesce(abs(gap) > 1e-2, true)
    or flow_mw - coalesce(charged_mw, 0) not between -reverse_limit_mw - 1e-3 and limit_mw + 1e-3
    or (shadow_price > 1e-3 and flow_mw < limit_mw - 1e-2)
    or (shadow_price < -1e-3 and flow_mw > 1e-2 - reverse_limit_mw)
union all
select run_id, step, 'island ' || island, max(slack_price) - min(slack_price) as gap
from prices
group by run_id, step, island
having gap > 1e-3

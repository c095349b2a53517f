-- per_run: One row per run, step and pair of zones: the market's congestion rent for an hour. A zone paired with itself has
-- its own. An NTC border earns its scheduled exchange times its spread. Where the grid couples zones, a branch earns its
-- flow times the price difference along it (Cai, ch. 4). Trade on the outer borders passes through them too, so what
-- those zones really collect beyond that is shared among their branches in proportion.
with zones as (
    select run_id, step, zone, price, is_coupled, payment_per_h - revenue_per_h as collected, abs(net_position_mw) + 1e-9 as size_mw
    from intermediate.zone_steps
    join intermediate.run_zones using (run_id, zone)
    where stage = 'market' and price is not null
),

-- A nodal zone trades at the prices of its border nodes, which lie the NTC's shadow price from the other side's.
trades as (
    select
        run_id, step, from_zone, to_zone, exchange_mw,
        if(market = 'hybrid', shadow_price + joint_shadow_price + exchange_cost, null) as spread,
        coalesce(if(leaves_nodes, importers_price - spread, null), exporters_price) as from_price,
        coalesce(if(enters_nodes, exporters_price + spread, null), importers_price) as to_price
    from result.exchanges
    join intermediate.run_settings using (run_id)
    join (select run_id, step, zone as from_zone, price as exporters_price, is_coupled as leaves_nodes from zones) using (run_id, step, from_zone)
    join (select run_id, step, zone as to_zone, price as importers_price, is_coupled as enters_nodes from zones) using (run_id, step, to_zone)
    where stage = 'market'
),

-- What a zone collects once its trade by NTC is settled.
kept as (
    select run_id, step, zone, is_coupled, size_mw, collected + coalesce(earned, 0) as rent_per_h
    from zones
    left join (
        select run_id, step, zone, sum(money) as earned
        from (select run_id, step, unnest([from_zone, to_zone]) as zone, exchange_mw * unnest([from_price, -to_price]) as money from trades)
        group by run_id, step, zone
    ) using (run_id, step, zone)
),

coupled as (
    select run_id, zone, market in ('nodal', 'hybrid') as is_nodal
    from intermediate.run_zones join intermediate.run_settings using (run_id)
    where is_coupled and market <> 'uniform'
),

branches as (
    select
        run_id, step, least(from_zone, to_zone) as zone_a, greatest(from_zone, to_zone) as zone_b,
        sum(received_mw * to_price - sent_mw * from_price) as rent_per_h
    from (
        select * from intermediate.branch_steps
        join (select run_id, zone as from_zone, is_nodal from coupled) using (run_id, from_zone)
        semi join (select run_id, zone as to_zone from coupled) using (run_id, to_zone)
        where stage = 'market' and (is_nodal or from_zone <> to_zone))
    join (select run_id, stage, step, node as from_node, price as from_price from result.balances) using (run_id, stage, step, from_node)
    join (select run_id, stage, step, node as to_node, price as to_price from result.balances) using (run_id, stage, step, to_node)
    where from_price is not null
    group by run_id, step, zone_a, zone_b
),

regions as (
    select run_id, step, collected - coalesce(by_flows, 0) as beyond, coalesce(size, 0) as size, region_mw
    from (select run_id, step, sum(rent_per_h) as collected, sum(size_mw) as region_mw from kept where is_coupled group by run_id, step)
    left join (select run_id, step, sum(rent_per_h) as by_flows, sum(abs(rent_per_h)) as size from branches group by run_id, step) using (run_id, step)
),

earned as (
    select run_id, step, least(from_zone, to_zone) as zone_a, greatest(from_zone, to_zone) as zone_b, exchange_mw * (to_price - from_price) as rent_per_h
    from trades
    union all
    select run_id, step, zone_a, zone_b, rent_per_h + if(size > 1e-3, beyond * abs(rent_per_h) / size, 0)
    from branches join regions using (run_id, step)
    union all
    -- Where no branch earns anything, coupled zones share by their net positions.
    select run_id, step, zone, zone, if(is_coupled, if(size > 1e-3, 0, beyond * size_mw / region_mw), rent_per_h)
    from kept left join regions using (run_id, step)
)

select run_id, step, zone_a, zone_b, sum(rent_per_h) as rent_per_h
from earned
group by run_id, step, zone_a, zone_b
having zone_a <> zone_b or sum(rent_per_h) is distinct from 0

-- check: One row per stage, step and NTC border whose prices differ by other than its shadow prices and the cost of
-- exchange, or that has a shadow price and room left; and per step whose joint NTCs' shadow prices are not the borders'.
with areas as (
    select run_id, stage, step, zone, island, price from intermediate.area_steps
),

-- A border that a flow-based market's links alone cross has the price of their hubs, and no route between its zones.
by_links as (
    select run_id, stage, unnest([from_zone, to_zone]) as from_zone, unnest([to_zone, from_zone]) as to_zone
    from result.links
    join (select distinct run_id, stage, link from result.hubs) using (run_id, link)
    except
    select run_id, stage, unnest([from_zone, to_zone]), unnest([to_zone, from_zone]) from result.lines join result.stages using (run_id)
),

routes as (
    select run_id, stage, step, from_zone, to_zone, to_price - from_price as difference
    from (select run_id, stage, step, island, zone as from_zone, price as from_price from areas)
    join (select run_id, stage, step, island, zone as to_zone, price as to_price from areas) using (run_id, stage, step, island)
    anti join by_links using (run_id, stage, from_zone, to_zone)
),

borders as (
    select *, difference - exchange_cost - shadow_price - joint_shadow_price as gain
    from result.exchanges
    join intermediate.run_settings using (run_id)
    left join routes using (run_id, stage, step, from_zone, to_zone)
),

joint as (
    select run_id, stage, step, joint_shadow_price * exchange_mw as rent, exchange_mw as mw from result.exchanges
    union all
    select run_id, stage, step, -shadow_price * value, 0 from result.constraints where kind = 'joint_ntc'
)

select run_id, stage, step, from_zone || ' to ' || to_zone as place, gain
from borders
where
    gain > 1e-3
    or (gain < -1e-3 and (exchange_mw > 1e-2 or shadow_price > 1e-3))
    or least(shadow_price, joint_shadow_price) < 0
    or (shadow_price > 1e-3 and exchange_mw < ntc_mw - 1e-2)
union all
select run_id, stage, step, 'joint NTCs', sum(rent) as gain
from joint
group by run_id, stage, step
having abs(gain) > 1e-3 * sum(mw) + 1e-2

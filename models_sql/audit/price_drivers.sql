-- check: One row per step and zone whose drivers do not add up to its price, and per driver that is no limit with that
-- shadow price.
with sums as (
    select run_id, stage, step, zone, sum(price_part) as explained from result.price_parts group by run_id, stage, step, zone
),

limits as (
    select run_id, stage, step, kind, line as element, coalesce(outage, '') as outage_key, direction, sum(shadow_price) as stored_price
    from (
        select run_id, stage, step, 'cnec' as kind, line, outage, direction, shadow_price from result.cnecs where shadow_price > 0
        union all select run_id, stage, step, 'line', line, outage, direction, shadow_price from result.binding_limits where shadow_price > 0)
    group by all
)

select run_id, stage, step, zone, null as element, price - explained as gap
from intermediate.zone_steps
left join sums using (run_id, stage, step, zone)
where
    stage = 'market' and price is not null and run_id in (select run_id from meta.runs where format >= 5)
    and coalesce(abs(gap) > 1e-2 + 1e-6 * abs(price), true)
union all
select run_id, stage, step, zone, element, shadow_price - stored_price as gap
from (select *, coalesce(outage, '') as outage_key from result.price_parts)
left join limits using (run_id, stage, step, kind, element, outage_key, direction)
where if(kind in ('cnec', 'line'), coalesce(abs(gap) > 1e-6 * greatest(stored_price, 1), true), kind not in ('reference', 'ntc', 'link', 'losses', 'other'))

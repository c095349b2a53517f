-- view: One row per run, stage, step and price area of a zonal market.
select run_id, stage, step, area, min(zone) as zone, min(island) as island, min(price) as price, max(price) as highest_price, sum(injection_mw) as injection_mw
from result.balances
join result.price_areas using (run_id, stage, node)
join result.nodes using (run_id, node)
group by run_id, stage, step, area

-- view: One row per time: how far the market's zonal prices lie apart.
-- price_spread: The highest zonal price less the lowest.
-- price_areas: How many different zonal prices there are, to the cent.
-- converged: Whether all nodes have one price, to the cent.
-- region_price_spread: The same spread among the zones of the flow-based region. Other designs take `fbmc.region`, or all.
-- region_converged: Whether all nodes of that region have one price.
select
    study,
    scenario,
    run_id,
    time,
    max(price) - min(price) as price_spread,
    nullif(count(distinct round(price, 2)), 0) as price_areas,
    max(max_price) - min(min_price) < 0.01 as converged,
    weight_hours,
    max(price) filter (in_region) - min(price) filter (in_region) as region_price_spread,
    max(max_price) filter (in_region) - min(min_price) filter (in_region) < 0.01 as region_converged
from mart.zonal_prices
join intermediate.run_zones using (run_id, zone)
where stage = 'market'
group by study, scenario, run_id, time, weight_hours

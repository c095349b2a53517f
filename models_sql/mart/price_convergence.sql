-- view: One row per time: how far the market's zonal prices lie apart.
-- price_spread: The highest zonal price less the lowest.
-- price_areas: How many different zonal prices there are, to the cent.
-- converged: Whether all nodes have one price, to the cent.
select
    study,
    scenario,
    run_id,
    time,
    max(price) - min(price) as price_spread,
    nullif(count(distinct round(price, 2)), 0) as price_areas,
    max(max_price) - min(min_price) < 0.01 as converged,
    weight_hours
from mart.zonal_prices
where stage = 'market'
group by study, scenario, run_id, time, weight_hours

-- view: The case's fuels, at their first price. CO2 contents are the IPCC's defaults.
with usual (fuel, co2_t_per_mwh) as (
    values ('gas', 0.202), ('hard_coal', 0.341), ('lignite', 0.364), ('oil', 0.267)
),

contents as (
    select * from usual union all select fuel || '_' || zone, co2_t_per_mwh from usual cross join assembly.zones
)

select fuel, round(prices.price, 3) as price, coalesce(nullif(own.co2_t_per_mwh, 0), contents.co2_t_per_mwh, 0) as co2_t_per_mwh
from (select fuel, arg_min(price, time) as price from assembly.fuel_prices group by fuel) as prices
left join staged.fuels as own using (fuel)
left join contents using (fuel)
order by fuel

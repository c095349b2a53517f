-- view: One row per fuel and step. `gas_index` is what gas and its CO2 cost, and prices what burns nothing that we know of.
with usual (fuel, price) as (
    values ('co2', 25), ('gas', 25), ('hard_coal', 10), ('lignite', 5), ('oil', 40), ('uranium', 3)
),

prices as (
    select item as fuel, time, value as price, true as is_given from assembly.filled where kind = 'fuel'
    union all
    select fuel, time, coalesce(own.price, usual.price), own.price is not null
    from usual
    full join staged.fuels as own using (fuel)
    cross join assembly.steps
    where fuel not in (select item from assembly.filled where kind = 'fuel')
)

select * from prices
union all
select 'gas_index' || substr(gas.fuel, 4), gas.time, gas.price + 0.2 * co2.price, true
from prices as gas
join prices as co2 on gas.time = co2.time and co2.fuel = 'co2'
where gas.fuel = 'gas' or gas.fuel in (select 'gas_' || zone from assembly.zones)

-- view: One row per series with gaps, and per fuel without a price.
select
    'series' as subject,
    'guessed' as action,
    format('gaps in {} are filled', if(kind = 'given', 'generation', kind)) as reason,
    nullif(filled.zone, '') as zone,
    format('{}: {} steps', coalesce(nullif(filled.item, ''), kind), count(*) filter (is_filled)) as item,
    if(kind = 'fuel', null, sum(value) filter (is_filled) / count(*)) as mw
from assembly.filled as filled
group by kind, filled.zone, filled.item
having bool_or(is_filled)
union all
select 'fuels', 'guessed', 'no price, given a usual one', null, format('{}: {}', fuel, min(price)), null
from assembly.fuel_prices
where not is_given
group by fuel
union all
select 'demand', 'guessed', 'no weights, spread by the strength of the nodes', zone, zone, avg(value)
from assembly.filled
where kind = 'demand' and zone in (select zone from assembly.load_weights where is_by_strength)
group by zone

-- view: One row per fuel; POMATO's `carbon` is the CO2 price.
select
    if(id = 'carbon', 'co2', id) as fuel,
    fuel_price as price,
    if(max(co2_content) over () <= 1, co2_content, null) as co2_t_per_mwh,
    source_file,
    source_row
from raw.pomato_fuel

-- view: One row per zone, quantity and interval of load.
select
    if(quantity = 'load', 'zonal_demand', 'zonal_demand_forecast') as series,
    area as id,
    time,
    minutes,
    value,
    source_file,
    source_row
from raw.entsoe
where quantity in ('load', 'load_forecast') and time is not null

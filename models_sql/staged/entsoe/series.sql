-- view: One row per zone, quantity and interval of load and net positions.
select
    case quantity when 'load' then 'zonal_demand' when 'load_forecast' then 'zonal_demand_forecast' else 'observed_net_positions' end as series,
    area as id,
    time,
    minutes,
    value,
    source_file,
    source_row
from raw.entsoe
where quantity in ('load', 'load_forecast', 'net_position') and time is not null

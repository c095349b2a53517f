-- view: One row per zone, technology and interval of the web service's forecasts of wind and sun.
select area as zone, technology, time, minutes, greatest(value, 0) as generation_mw, source_file, source_row
from raw.entsoe
where quantity = 'weather_forecast'

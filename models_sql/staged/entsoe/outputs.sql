-- view: One row per zone, technology and interval. A storage fills only the column of what it is doing.
select
    area as zone,
    technology,
    time,
    minutes,
    coalesce(max(value) filter (quantity = 'generation'), 0 * max(value)) as generation_mw,
    max(value) filter (quantity = 'consumption') as consumption_mw,
    count(value) filter (quantity = 'generation') > 0 as generates,
    source_file,
    source_row
from raw.entsoe
where quantity in ('generation', 'consumption') and time is not null and technology is not null
group by area, technology, time, minutes, source_file, source_row

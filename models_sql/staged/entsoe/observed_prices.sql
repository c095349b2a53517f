-- view: One row per zone, auction, resolution and interval that has a price.
select area as zone, time, value as price, minutes, sequence, source_file, source_row
from raw.entsoe
where quantity = 'price' and time is not null and value is not null

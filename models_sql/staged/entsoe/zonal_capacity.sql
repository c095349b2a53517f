-- view: One row per zone, technology and year that has a capacity. The row of totals has no technology.
select area as zone, technology, year, value as capacity_mw, source_file, source_row
from raw.entsoe
where quantity = 'capacity' and technology is not null and value is not null

-- view: One row per directed border and interval that has a transfer capacity.
select area as from_zone, to_area as to_zone, time, minutes, value as capacity_mw, source_file, source_row
from raw.entsoe
where quantity = 'ntc' and time is not null and value is not null

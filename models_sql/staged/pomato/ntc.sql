-- view: One row per directed border.
select zone_i as from_zone, zone_j as to_zone, ntc as capacity_mw, source_file, source_row
from raw.pomato_ntc
where zone_i <> zone_j

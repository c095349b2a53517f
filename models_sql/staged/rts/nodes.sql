-- view: One row per bus. Areas are the zones, and each bus takes its share of its area's load.
select bus_id as node, area as zone, area as control_area, lat, lng as lon, mw_load as load_weight, source_file, source_row
from raw.rts_bus

-- view: One row per zone, technology and hour that the web service's outage messages span.
select area as zone, technology, time, minutes, value as outage_mw, source_file, source_row
from raw.entsoe
where quantity = 'outage'

-- view: Those between the case's zones, as given.
select from_zone, to_zone, capacity_mw, time
from given.long_term_allocations
where from_zone in (select zone from assembly.zones) and to_zone in (select zone from assembly.zones)
order by all

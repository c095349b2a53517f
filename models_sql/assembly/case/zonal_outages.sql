-- view: The outages of the case's thermal plants.
select zone, item as technology, time, round(value, 1) as outage_mw
from assembly.filled
where kind = 'outage' and (zone, item) in (select (zone, technology) from assembly.totals where role = 'thermal' and capacity_mw > 0)
qualify max(value) over (partition by zone, item) > 0
order by zone, technology, time

-- view: One row per zone and technology: its capacity in the case's year, or in the nearest that is given.
select distinct on (zone, technology) zone, technology, capacity_mw
from staged.zonal_capacity
where zone in (select zone from assembly.zones)
order by zone, technology, abs(year - getvariable('year')), year

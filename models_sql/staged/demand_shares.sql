-- view: One row per node whose demand is a fixed share of its zone's.
select node, zone, if(by_sector, 0, share) as share
from staged.load_shares
where
    not has_sector and (has_own or (share > 0 and not by_sector))
    and zone in (select id from mapped.series where series in ('zonal_demand', 'zonal_demand_forecast'))
order by node

-- view: One row per series, id and step, with zonal demand spread over nodes and wind turned into availability.
with replaced as (
    select distinct replace(zonal.series, 'zonal_', '') as series, shares.node as id
    from mapped.series as zonal
    join staged.load_shares as shares on zonal.id = shares.zone
    where zonal.series in ('zonal_demand', 'zonal_demand_forecast')
)

select * from staged.filled_series anti join replaced using (series, id)
union all by name
select zonal.* replace (replace(zonal.series, 'zonal_', '') as series, shares.node as id, zonal.value * if(shares.by_sector, 0, shares.share) as value)
from staged.filled_series as zonal
join staged.load_shares as shares on zonal.id = shares.zone
where zonal.series in ('zonal_demand', 'zonal_demand_forecast') and not shares.has_sector and (shares.has_own or (shares.share > 0 and not shares.by_sector))
union all by name
select * from staged.sector_demand
union all by name
select * from staged.wind_availability

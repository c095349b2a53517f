-- view: One row per series, id and step, with demand spread by sector and wind turned into availability.
with replaced as (
    select distinct replace(zonal.series, 'zonal_', '') as series, shares.node as id
    from mapped.series as zonal
    join staged.load_shares as shares on zonal.id = shares.zone
    where zonal.series in ('zonal_demand', 'zonal_demand_forecast')
)

select * from staged.filled_series anti join replaced using (series, id)
union all by name
select * from staged.sector_demand
union all by name
select * from staged.wind_availability

-- view: One row per plant that has a capacity. Wind of an unknown kind is taken as onshore, and hydro as run of river.
-- capacity_mw: Capacity
-- efficiency: Efficiency
with named as (
    select *, lower(fueltype) as fuel, lower(coalesce(technology, '')) as kind from raw.powerplantmatching
)

select
    'ppm ' || coalesce(id, source_row::varchar) as plant,
    name,
    zone,
    case
        when fuel = 'hydro' then case when kind like 'pumped%' then 'hydro_pumped' when kind = 'reservoir' then 'hydro_reservoir' else 'hydro_river' end
        when fuel = 'wind' then if(kind = 'offshore', 'wind_offshore', 'wind_onshore')
        when fuel in ('solid biomass', 'biogas', 'bioenergy') then 'biomass'
        when fuel = 'natural gas' then 'gas'
        when fuel = 'battery' or fuel like '%storage' then 'storage'
        else replace(fuel, ' ', '_')
    end as technology,
    capacity as capacity_mw,
    nullif(efficiency, 0) as efficiency,
    datein as year_in,
    dateout as year_out,
    coalesce(nullif(storagecapacity_mwh, 0), nullif(duration, 0) * capacity) as storage_mwh,
    lat,
    lon,
    source_file,
    source_row
from named
where capacity is not null and zone is not null and fuel is not null

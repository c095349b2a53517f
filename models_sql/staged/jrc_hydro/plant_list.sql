-- view: One row per plant.
-- capacity_mw: installed_capacity_MW
-- charge_mw: pumping_MW
select
    'jrc ' || id as plant,
    name,
    zone,
    case upper(type) when 'HPHS' then 'hydro_pumped' when 'HDAM' then 'hydro_reservoir' else 'hydro_river' end as technology,
    installed_capacity_mw as capacity_mw,
    pumping_mw as charge_mw,
    storage_capacity_mwh as storage_mwh,
    lat,
    lon,
    source_file,
    source_row
from raw.jrc_hydro
where zone is not null

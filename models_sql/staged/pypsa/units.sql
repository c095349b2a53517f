-- view: One row per active generator or storage unit. A storage unit that shares a generator's name is renamed.
with units as (
    select 'generators' as component, name as plant, * from raw.pypsa_generators
    union all by name
    select 'storage_units' as component, if(name in (select name from raw.pypsa_generators), 'storage ' || name, name) as plant, *
    from raw.pypsa_storage_units
),

with_series as (
    select distinct series, id from raw.series where series like 'pypsa.%'
)

select
    *,
    coalesce(if(p_nom_extendable and p_nom_opt > 0, p_nom_opt, p_nom), 0) as size_mw,
    ('pypsa.' || component || '.p_max_pu', name) in (select (series, id) from with_series) as has_max_series,
    ('pypsa.' || component || '.p_min_pu', name) in (select (series, id) from with_series) as has_min_series,
    ('pypsa.' || component || '.inflow', name) in (select (series, id) from with_series) as has_inflow_series
from units
where active is not false

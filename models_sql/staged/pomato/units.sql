-- view: One row per POMATO plant that has a node, with its role: by the options file, or else by its data.
with roles as (
    select plant_type, list(role) as roles from raw.pomato_plant_types group by plant_type
),

with_series as (
    select distinct id from raw.series where series like 'pomato.availability%'
)

select
    plants.*,
    options.chp_efficiency,
    options.storage_start,
    options.heat_storage_start,
    if(options.has_types, list_contains(roles.roles, 'es'), plants.storage_capacity > 0) is true as is_storage,
    if(options.has_types, list_contains(roles.roles, 'ts'), with_series.id is not null) is true as is_variable,
    list_contains(roles.roles, 'hs') is true as is_heat_storage,
    list_contains(roles.roles, 'ph') is true as is_power_to_heat,
    (options.heat and plants.heatarea in (select id from raw.series where series like 'pomato.demand_h%')) is true as serves_heat
from raw.pomato_plants as plants
cross join raw.pomato_options as options
left join roles on plants.plant_type = roles.plant_type
left join with_series on plants.id = with_series.id
where lower(plants.node) not in ('nan', 'none') or plants.node in (select id from raw.pomato_nodes)

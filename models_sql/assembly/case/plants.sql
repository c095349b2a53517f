-- view: The case's plants. All of a zone's technology follow the first one's availability.
select
    plant,
    node,
    round(capacity_mw, 3) as capacity_mw,
    round(min_output_mw, 3) as min_output_mw,
    technology,
    fuel,
    round(efficiency, 4) as efficiency,
    if(fuel is null, variable_cost, null) as marginal_cost,
    if(fuel is null, null, variable_cost) as variable_cost,
    variable,
    if(variable or technology = 'hydro_stored', min(plant) over (partition by zone, technology), null) as profile,
    round(charge_mw, 3) as charge_mw,
    round(storage_mwh, 3) as storage_mwh,
    year_in
from assembly.plants
order by zone, technology, capacity_mw desc, plant

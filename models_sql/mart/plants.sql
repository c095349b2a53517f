-- view: One row per plant, as the scenario saw it.
select
    scenarios.study,
    scenarios.scenario,
    scenarios.run_id,
    plants.plant,
    plants.node,
    plants.zone,
    plants.technology,
    plants.fuel,
    plants.capacity_mw,
    plants.storage_mwh,
    plants.charge_mw,
    plants.emissions_t_per_mwh,
    plants.variable,
    plants.flexible,
    plants.redispatchable,
    plants.committed
from result.plants as plants
join mart.scenarios as scenarios on plants.run_id = scenarios.run_id

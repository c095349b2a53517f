-- view: One row per plant of a data set, as its baseline scenario saw it, or else the latest that has it.
-- plant_key: Its key.
-- dataset: The data set's name.
select thing_key as plant_key, dataset, plant, node, zone, technology, fuel, capacity_mw, storage_mwh, charge_mw, emissions_t_per_mwh
from result.plants as own
join intermediate.star_things as things on own.run_id = things.run_id and things.kind = 'plant' and own.plant = things.id
where things.is_described

-- view: One row per node of a data set, as its baseline scenario saw it, or else the latest that has it.
-- node_key: Its key.
-- dataset: The data set's name.
select thing_key as node_key, dataset, node, zone, control_area, lat, lon
from result.nodes as own
join intermediate.star_things as things on own.run_id = things.run_id and things.kind = 'node' and own.node = things.id
where things.is_described

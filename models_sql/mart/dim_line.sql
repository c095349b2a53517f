-- view: One row per line of a data set, as its baseline scenario saw it, or else the latest that has it.
-- line_key: Its key.
-- dataset: The data set's name.
select thing_key as line_key, dataset, line, from_node, to_node, from_zone, to_zone, voltage_kv, circuits, capacity_mw
from result.lines as own
join intermediate.star_things as things on own.run_id = things.run_id and things.kind = 'line' and own.line = things.id
where things.is_described

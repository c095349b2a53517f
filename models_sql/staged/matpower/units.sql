-- view: One row per generator in service, with its cost data.
select gen.*, 'gen' || gen.position as plant, cost.model, cost.startup, cost.shutdown, cost.n::int as n, cost.parameters
from raw.matpower_gen as gen
join raw.matpower_gencost as cost on gen.position = cost.position
where gen.status > 0 and gen.bus not in (select bus_i from raw.matpower_bus where type = 4)

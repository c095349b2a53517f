-- view: One row per run and node, with its zone in the scenario's layout and in the data.
select nodes.run_id, nodes.node, nodes.zone, given.zone as data_zone
from result.nodes as nodes
join meta.runs as runs on nodes.run_id = runs.run_id
join staged.nodes as given on runs.dataset_id = given.dataset_id and nodes.node = given.node

-- view: One row per DC line; they are lossless.
select id as link, node_i as from_node, node_j as to_node, capacity as capacity_mw, source_file, source_row
from raw.pomato_dclines

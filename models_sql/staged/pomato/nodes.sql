-- view: One row per node.
select id as node, zone, lat, lon, source_file, source_row from raw.pomato_nodes

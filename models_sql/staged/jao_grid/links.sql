-- view: One row per HVDC link.
select line as link, from_node, to_node, hvdc_mw as capacity_mw, source_file, source_row
from jao_grid.circuits
where why_dropped is null and hvdc is not null

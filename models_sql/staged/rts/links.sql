-- view: One row per DC branch.
select uid as link, from_bus as from_node, to_bus as to_node, mw_load as capacity_mw, source_file, source_row
from raw.rts_dc_branch

-- view: One row per DC line.
select
    'dcline' || position as link,
    format('{:.0f}', fbus) as from_node,
    format('{:.0f}', tbus) as to_node,
    pmax as capacity_mw,
    -pmin as reverse_capacity_mw,
    1 - loss1 as efficiency,
    source_file,
    source_row
from matpower.dc_lines

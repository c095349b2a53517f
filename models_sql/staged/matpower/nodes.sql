-- view: One row per bus. Shunt conductance and the fixed loss of arriving DC lines count as demand; areas are zones.
select
    node,
    format('{:.0f}', area) as zone,
    format('{:.0f}', area) as control_area,
    pd + gs + coalesce((select sum(dc.loss0) from matpower.dc_lines as dc where dc.tbus = buses.bus_i), 0) as demand_mw,
    source_file,
    source_row
from matpower.buses as buses

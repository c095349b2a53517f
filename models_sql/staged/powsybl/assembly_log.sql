-- view: One row per element that is left out or guessed at.
select
    'lines' as subject, 'dropped' as action, if(bus1 = bus2, 'both ends on one bus', 'open at an end') as reason,
    id as item, null::double as mw, source_file, source_row
from powsybl.branches
where bus1 <> bus2 is not true
union all
select 'lines', 'guessed', 'no reactance, given 0.000001 per unit', id, null, source_file, source_row
from powsybl.branches
where bus1 <> bus2 and x = 0
union all
select 'links', 'dropped', 'a converter is disconnected, or both are on one bus', id, target_p, source_file, source_row
from raw.powsybl_hvdc_lines
where id not in (select link from powsybl.links)
union all
select 'plants', 'dropped', 'disconnected', id, target_p, source_file, source_row
from (select id, target_p, source_file, source_row from raw.powsybl_generators union all select id, target_p, source_file, source_row from raw.powsybl_batteries)
where id not in (select plant from powsybl.plants)
union all
select 'loads', 'dropped', 'disconnected', id, p0, source_file, source_row
from raw.powsybl_loads
where not connected or bus_id is null
union all
select subject, action, reason, item, mw, source_file, source_row from raw.powsybl_log

-- view: One row per store that has become one plant with its links, and per generator that was at its bus.
select
    'plants' as subject, 'matched' as action, 'a store with its bus and links, taken as one storage' as reason,
    stores.plant as item, stores.capacity_mw as mw, stores.source_file, stores.source_row
from pypsa.stores as stores
semi join pypsa.packed_stores using (name)
union all
select 'plants', 'dropped', 'load shedding at the bus of a store, which would never be used', name, null, source_file, source_row
from raw.pypsa_generators
semi join pypsa.packed_stores using (bus)
where active is not false

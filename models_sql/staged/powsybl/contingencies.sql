-- view: Two rows per three-winding transformer. Without its first two windings, the third carries nothing either.
select element as contingency, id as line, source_file, source_row
from powsybl.branches
where kind = 3
qualify count(bus1) over (partition by element) = 3 and side <> 'THREE'

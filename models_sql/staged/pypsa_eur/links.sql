-- view: One row per HVDC link.
-- capacity_mw: p_nom
select id as link, bus0 as from_node, bus1 as to_node, coalesce(mw, 1000) as capacity_mw, source_file, source_row
from pypsa_eur.branches
where kind = 'link' and why_dropped is null

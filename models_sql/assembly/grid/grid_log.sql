-- view: One row per node, line or link that was matched, guessed at or left out.
select subject, 'dropped' as action, coalesce(why_dropped, 'not connected to the rest') as reason, zone, id as item, if(isinf(capacity_mw), null, capacity_mw) as mw
from assembly.cut_branches
where touches_region and (why_dropped is not null or from_node not in (select node from assembly.connected))
union all
select 'lines', 'guessed', reason, zone, line, if(isinf(capacity_mw), null, capacity_mw)
from assembly.added_lines
where from_node in (select node from assembly.connected)
union all
select 'lines', 'guessed', 'standard figures for its voltage and length', kept.zone, lines.line, lines.capacity_mw
from assembly.lines as lines
join assembly.cut_branches as kept on lines.line = kept.id and kept.subject = 'lines'
where lines.line in (select line from mapped.lines where reactance_pu is null)
union all
select 'nodes', 'matched', if(is_exact, 'to the substation list', 'to a substation of nearly its name'), sites.zone, node, null
from assembly.places
join assembly.sites as sites using (node)
union all
select 'nodes', 'guessed', 'no coordinates, placed among its neighbours', zone, node, null
from assembly.sites
where place_is_guessed and lat is not null and not is_neighbour

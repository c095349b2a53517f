-- view: One row per line of the case.
select lines.* exclude (dataset_id, source_file, source_row)
from staged.lines as lines
semi join (select id from assembly.cut_branches where subject = 'lines' and why_dropped is null) as kept on lines.line = kept.id
where lines.from_node in (select node from assembly.connected)
union all by name
select * exclude (zone, reason) from assembly.added_lines where from_node in (select node from assembly.connected)

-- view: One row per link of the case.
select links.* exclude (dataset_id, source_file, source_row) replace (kept.from_node as from_node, kept.to_node as to_node)
from staged.links as links
join assembly.cut_branches as kept on links.link = kept.id and kept.subject = 'links'
where kept.why_dropped is null and kept.from_node in (select node from assembly.connected)

-- view: Those of the case's nodes.
select node, sector, weight from given.sector_weights where node in (select node from assembly.sites) order by all

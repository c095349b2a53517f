-- view: The case's links.
select * from assembly.links order by link

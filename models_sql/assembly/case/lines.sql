-- view: The case's lines.
select * from assembly.lines order by line

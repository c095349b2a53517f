-- view: Those of the case's lines.
select contingency, line from staged.contingencies where line in (select line from assembly.lines) order by all

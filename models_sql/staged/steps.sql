-- view: One row per step. Those that a file lists are cut to the period that the options ask for.
select *, (row_number() over (order by time) - 1)::int as step
from mapped.steps
where source_file is null or (coalesce(time >= getvariable('start'), true) and coalesce(time < getvariable('end'), true))

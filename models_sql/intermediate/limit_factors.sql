-- view: One row per stored limit or overload and line whose flow counts in it: the line itself, and those that are out.
-- factor: By the gate's own load flows; null if it has none for this outage.
with limits as (
    select run_id, stage, step, 'binding_limits' as table_name, line, outage, holds_lines as whole_grid
    from result.binding_limits join result.stages using (run_id, stage)
    union
    select run_id, stage, step, 'n1_overloads', line, outage, true from result.n1_overloads
)

select run_id, stage, step, table_name, line, outage, line as member, 1.0::double as factor
from limits
union all
select run_id, stage, step, table_name, line, outage, member, lodf
from (
    select limits.*, coalesce(own_step, -1) as grid_step
    from limits
    left join (select distinct run_id, step, step as own_step from result.lines_out) using (run_id, step)
)
left join (select * replace (coalesce(grid_step, -1) as grid_step) from result.outage_factors) using (run_id, whole_grid, line, outage, grid_step)
where outage is not null

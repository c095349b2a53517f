-- view: One row per run, stage, step and plant with a set point, and what that fixes. Its price then says nothing of it.
select
    run_id, stage, step, id as plant,
    bool_or(kind in ('output', 'discharge')) as fixed_output,
    bool_or(kind in ('output', 'charge')) as fixed_charge,
    bool_or(kind = 'level') as fixed_level
from result.set_points
where kind <> 'flow'
group by run_id, stage, step, id

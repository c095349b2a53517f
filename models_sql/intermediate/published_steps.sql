-- view: One row per published run and step. The schema `history` is the marts over these.
select study, scenario, run_id, latest_run_id, appends, step, time, local_time, duration_hours, weight_hours, final_stage
from intermediate.run_steps
where status = 'published'

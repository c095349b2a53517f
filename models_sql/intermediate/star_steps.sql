-- view: One row per shown step, with its keys in the star schema.
-- scenario_key: Its row in `dim_scenario`.
-- time_key: Its row in `dim_time`.
-- stage_key: Its row in `dim_stage`.
-- zone_key: Its row in `dim_zone`, in the scenario's own layout.
-- technology_key: Its row in `dim_technology`.
select
    run_id, step, time, local_time, weight_hours, final_stage,
    latest_run_id as scenario_key,
    -- Data sets in two time zones give one moment two local times.
    epoch(time)::bigint * 10000 + 1000 + date_diff('minute', time, local_time) as time_key
from intermediate.shown_steps

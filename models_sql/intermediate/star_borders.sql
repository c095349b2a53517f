-- view: One row per stage, time and border, with its keys in the star schema.
-- border_key: Its row in `dim_border`.
select
    steps.scenario_key, steps.time_key, exchanges.*,
    (md5_number_lower(to_json([zone_a, zone_b])) >> 11)::bigint as border_key
from mart.exchanges as exchanges
join intermediate.star_steps as steps on exchanges.run_id = steps.run_id and exchanges.time = steps.time

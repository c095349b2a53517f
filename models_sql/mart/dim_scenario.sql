-- view: One row per scenario. This and the other `dim_` and `fact_` marts are a star schema.
-- scenario_key: Its key: its latest run.
select
    run_id as scenario_key, study, scenario, market, security, gsk, min_ram, is_baseline, sort_order,
    first_time, last_time, hours, dataset, version, currency
from mart.scenarios

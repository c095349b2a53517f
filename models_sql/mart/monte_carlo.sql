-- view: One row per indicator of a scenario with samples.
-- indicator: A column of `mart.samples`.
-- samples: How many there are.
-- mean: Their mean.
-- standard_deviation: Their standard deviation.
-- p05: The 5% quantile.
-- p50: The median.
-- p95: The 95% quantile.
with figures as (
    select
        study, scenario, run_id,
        unnest([
            'error_mwh', 'redispatch_cost', 'redispatch_up_mwh', 'redispatch_down_mwh', 'curtailed_mwh',
            'lost_load_mwh', 'dumped_mwh', 'response_mwh', 'response_cost', 'last_resort_mwh'
        ]) as indicator,
        unnest([
            error_mwh, redispatch_cost, redispatch_up_mwh, redispatch_down_mwh, curtailed_mwh, lost_load_mwh,
            dumped_mwh, response_mwh, response_cost, last_resort_mwh
        ]) as value
    from mart.samples
)

select
    study,
    scenario,
    run_id,
    indicator,
    count(*) as samples,
    avg(value) as mean,
    stddev_samp(value) as standard_deviation,
    quantile_cont(value, 0.05) as p05,
    quantile_cont(value, 0.5) as p50,
    quantile_cont(value, 0.95) as p95
from figures
group by study, scenario, run_id, indicator

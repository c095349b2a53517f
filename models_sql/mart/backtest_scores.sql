-- view: One row per quantity: the plain mean of `backtest_errors`. If net positions were observed, prices and generation count only in those zones.
-- series: How many zones, borders or technologies it covers.
with errors as (
    select * from mart.backtest_errors
    qualify
        quantity = 'flow'
        or bool_or(quantity = 'net_position') over (partition by study, scenario, zone)
        or not bool_or(quantity = 'net_position') over (partition by study, scenario)
)

select
    study,
    scenario,
    run_id,
    quantity,
    count(*) as series,
    avg(observed_mean) as observed_mean,
    avg(bias) as bias,
    avg(mean_absolute_error) as mean_absolute_error,
    avg(correlation) as correlation,
    avg(day_before_error) as day_before_error,
    avg(week_before_error) as week_before_error
from errors
group by study, scenario, run_id, quantity

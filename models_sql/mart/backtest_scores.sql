-- view: One row per quantity: the plain mean of `backtest_errors`. It covers the rows that are `is_scored`.
-- series: How many zones, borders or technologies it covers.
-- absolute_bias: The mean size of their biases, such as the error of each border's mean spread.
-- zones: The zones or control areas that it covers.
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
    avg(week_before_error) as week_before_error,
    avg(one_price_error) as one_price_error,
    avg(abs(errors.bias)) as absolute_bias,
    avg(modelled_size) as modelled_size,
    avg(observed_size) as observed_size,
    array_to_string(list_sort(list_distinct(list(zone) || list(if(quantity in ('flow', 'spread', 'converged_hours'), item, null)))), ', ') as zones
from mart.backtest_errors as errors
where is_scored
group by study, scenario, run_id, quantity

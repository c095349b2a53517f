-- view: One row per quantity, zone and item: how near the model came, beside the naive forecasts.
-- steps: The steps or days that have an observation.
-- observed_mean: Its mean over them.
-- bias: The mean of the modelled value less the observed one.
-- mean_absolute_error: The mean size of that difference.
-- correlation: Between the two; null if either is constant.
-- day_before_error: The mean absolute error of repeating the day before.
-- week_before_error: That of repeating the week before.
-- one_price_error: That of giving every scored zone the model's mean price. For a spread, that of assuming none.
-- modelled_size: The mean absolute value in the model. A wide domain shrinks every spread, which flatters its error.
-- observed_size: And as observed.
-- is_scored: Whether it counts in `backtest_scores`.
select
    study,
    scenario,
    run_id,
    quantity,
    zone,
    item,
    count(*) as steps,
    avg(observed) as observed_mean,
    avg(modelled - observed) as bias,
    avg(abs(modelled - observed)) as mean_absolute_error,
    if(stddev_pop(modelled) > 1e-6 and stddev_pop(observed) > 1e-6, corr(modelled, observed), null) as correlation,
    avg(abs(day_before - observed)) as day_before_error,
    avg(abs(week_before - observed)) as week_before_error,
    avg(abs(one_price - observed)) as one_price_error,
    avg(abs(modelled)) as modelled_size,
    avg(abs(observed)) as observed_size,
    bool_and(is_scored) as is_scored
from mart.backtest_series
group by study, scenario, run_id, quantity, zone, item

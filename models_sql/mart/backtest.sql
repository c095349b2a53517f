-- view: One row per zone, auction and resolution of the observed prices; different ones are never averaged.
-- intervals: The steps that have an observed price.
-- observed_mean: Its mean over them.
-- bias: The mean of the market's price less the observed one.
-- mean_absolute_error: The mean size of that difference.
-- correlation: Between the two; null if either is constant.
with matched as (
    select steps.study, steps.scenario, steps.latest_run_id, zones.zone, observed.sequence, observed.minutes, zones.price, avg(observed.price) as observed_price
    from intermediate.zone_steps as zones
    join intermediate.shown_steps as steps on zones.run_id = steps.run_id and zones.step = steps.step
    join meta.runs as runs on zones.run_id = runs.run_id
    join staged.observed_prices as observed
        on
            runs.dataset_id = observed.dataset_id and zones.zone = observed.zone
            -- Both divide the day, so that this cheap key finds every overlap.
            and observed.time::date = steps.time::date
            and observed.time < steps.time + to_seconds(3600 * steps.duration_hours)
            and observed.time + to_seconds(60 * observed.minutes) > steps.time
    where zones.stage = 'market'
    group by steps.study, steps.scenario, steps.latest_run_id, steps.time, zones.zone, observed.sequence, observed.minutes, zones.price
)

select
    study,
    scenario,
    latest_run_id as run_id,
    zone,
    sequence,
    minutes,
    count(*) as intervals,
    avg(observed_price) as observed_mean,
    avg(price - observed_price) as bias,
    avg(abs(price - observed_price)) as mean_absolute_error,
    if(stddev_pop(price) > 1e-9 and stddev_pop(observed_price) > 1e-9, corr(price, observed_price), null) as correlation
from matched
group by study, scenario, latest_run_id, zone, sequence, minutes

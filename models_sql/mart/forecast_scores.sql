-- view: One row per scenario, span and zone: mean absolute errors, over the steps that have an outcome and both baselines.
-- span: `all`, a local year such as `2024`, or the `last 30 days` that have an outcome.
-- zone: The bidding zone; null for all together.
-- steps: How many prices are scored.
-- market_error: Of the market's own price.
-- forecast_error: Of `forecast_price`.
-- regression_error: Of the same regression without the model.
-- day_before_error: Of repeating the day before.
-- coverage: The share of outcomes within the 80% interval.
-- net_position_error_mw: Of the market's net position, where one was observed.
-- zones: The zones that it covers.
with scored as (
    select *, local_time::date > max(local_time::date) over (partition by study, scenario) - 30 as is_recent
    from mart.forecasts
    where observed_price is not null and regression_price is not null and day_before_price is not null
),

spans as (
    select *, unnest(['all', year(local_time)::varchar, if(is_recent, 'last 30 days', null)]) as span from scored
)

select
    study,
    scenario,
    span,
    zone,
    count(*) as steps,
    avg(abs(market_price - observed_price)) as market_error,
    avg(abs(forecast_price - observed_price)) as forecast_error,
    avg(abs(regression_price - observed_price)) as regression_error,
    avg(abs(day_before_price - observed_price)) as day_before_error,
    avg((observed_price between low_price and high_price)::double) as coverage,
    avg(abs(net_position_mw - observed_net_position_mw)) as net_position_error_mw,
    string_agg(distinct spans.zone, ', ' order by spans.zone) as zones
from spans
where span is not null
group by grouping sets ((study, scenario, span), (study, scenario, span, zone))

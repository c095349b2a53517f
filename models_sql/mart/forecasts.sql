-- view: One row per scenario, time and zone that `gridmart forecast` has issued, with the outcome once it is known.
-- is_latest_day: Whether it belongs to the last day that was issued, which in a daily flow is tomorrow.
select
    study, scenario, time, local_time, zone, market_price, net_position_mw, forecast_price, low_price, high_price,
    observed_price, observed_net_position_mw, regression_price, day_before_price, known_by, issued_at,
    known_by = max(known_by) over (partition by study, scenario) as is_latest_day
from result.forecasts
left join result.forecast_outcomes using (study, time, zone)

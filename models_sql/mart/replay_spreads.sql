-- view: One row per time and zone of a real auction; made by `gridmart replay`.
-- unexplained_spread: What no published row accounts for, such as a zone's own limit or long-term allocations.
select
    study, time, zone, reference, observed_price, observed_spread, explained_spread,
    observed_spread - explained_spread as unexplained_spread, shadow_prices
from result.replay_spreads

-- view: What backtests and fitting compare the case with. The week before it serves the naive baselines.
select zone, time, price, minutes, sequence
from given.observed_prices
where
    zone in (select zone from assembly.zones)
    and time between (select min(time) - interval 7 day from assembly.steps) and (select max(time) + getvariable('step') from assembly.steps)
order by all

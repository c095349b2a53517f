-- view: What backtests and fitting compare the case with. The week before it serves the naive baselines.
select from_zone, to_zone, time, flow_mw, minutes
from staged.observed_exchanges
where
    from_zone in (select zone from assembly.zones) and to_zone in (select zone from assembly.zones)
    and time between (select min(time) - interval 7 day from assembly.steps) and (select max(time) + getvariable('step') from assembly.steps)
order by all

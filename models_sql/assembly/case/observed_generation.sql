-- view: What backtests and fitting compare the case with. The week before it serves the naive baselines.
select zone, technology, time, generation_mw, nullif(consumption_mw, 0) as consumption_mw, minutes
from staged.observed_generation
where
    zone in (select zone from assembly.zones)
    and time between (select min(time) - interval 7 day from assembly.steps) and (select max(time) + getvariable('step') from assembly.steps)
order by all

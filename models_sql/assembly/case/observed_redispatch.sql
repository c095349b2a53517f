-- view: What backtests compare the case's redispatch with. An assembled case's control areas are its zones.
select area, time, up_mw, down_mw, minutes
from staged.observed_redispatch
where
    area in (select zone from assembly.zones)
    and time between (select min(time) - interval 7 day from assembly.steps) and (select max(time) + getvariable('step') from assembly.steps)
order by all

-- view: One row per step of any scenario.
-- time_key: Its key.
-- local_date: The day, in the data set's time zone.
-- local_month: The first day of that month.
-- local_hour: The hour of that day, from 0.
-- local_weekday: 1 for Monday to 7 for Sunday.
select distinct
    time_key,
    time,
    local_time,
    local_time::date as local_date,
    date_trunc('month', local_time)::date as local_month,
    hour(local_time) as local_hour,
    isodow(local_time) as local_weekday
from intermediate.star_steps

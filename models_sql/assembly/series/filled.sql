-- view: One row per series and step. Short gaps are interpolated, and longer ones take the same hour a day or a week away.
-- Where no outage is reported there is none, and prices and NTCs hold until the next.
with every_step as (
    select kind, zone, item, time, measured.value
    from (select distinct kind, zone, item from assembly.measured semi join assembly.steps using (time))
    cross join assembly.steps
    left join assembly.measured as measured using (kind, zone, item, time)
),

neighbours as (
    select
        *,
        last_value(value ignore nulls) over earlier as value_before,
        last_value(if(value is null, null, epoch(time)) ignore nulls) over earlier as time_before,
        first_value(value ignore nulls) over later as value_after,
        first_value(if(value is null, null, epoch(time)) ignore nulls) over later as time_after,
        coalesce(lag(value) over daily, lead(value) over daily, lag(value, 7) over daily, lead(value, 7) over daily) as on_another_day,
        min(value) over (partition by kind, zone, item, date_trunc('week', time)) as least_of_week,
        avg(value) over (partition by kind, zone, item, date_trunc('week', time)) as mean_of_week
    from every_step
    window
        earlier as (partition by kind, zone, item order by time rows unbounded preceding),
        later as (partition by kind, zone, item order by time rows between current row and unbounded following),
        daily as (partition by kind, zone, item, time::time order by time)
),

-- Only hydro's weekly energy may be known, so a week without data repeats the mean of another, not one of its hours.
weeks as (
    select
        *,
        coalesce(last_value(mean_of_week ignore nulls) over earlier, first_value(mean_of_week ignore nulls) over later) as mean_of_another_week
    from neighbours
    window
        earlier as (partition by kind, zone, item order by time rows unbounded preceding),
        later as (partition by kind, zone, item order by time rows between current row and unbounded following)
)

select
    kind,
    zone,
    item,
    time,
    value is null as is_filled,
    coalesce(
        value,
        case
            when kind = 'outage' and time_after - time_before is distinct from 2 * epoch(getvariable('step')) then 0
            -- A sum over all hydro is empty while its storages pump, which is when the rest gives least.
            when kind = 'hydro' then coalesce(least_of_week, mean_of_another_week)
            when kind in ('fuel', 'ntc') then value_before
            when time_after - time_before > 4 * 3600 then on_another_day
        end,
        value_before + (value_after - value_before) * (epoch(time) - time_before) / (time_after - time_before),
        value_before,
        value_after
    ) as value
from weeks

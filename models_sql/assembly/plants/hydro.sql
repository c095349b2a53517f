-- view: One row per zone and step: the output of its rivers and reservoirs. Each week's energy is shaped like the region's
-- load less its wind and sun, the more so the more of the capacity has a reservoir.
with residual as (
    select time, date_trunc('week', time) as week, sum(if(kind = 'demand', value, -value)) as mw
    from assembly.filled
    where kind in ('demand', 'given')
    group by time
),

scarcity as (
    select time, week, coalesce((mw - avg(mw) over same) / nullif(stddev_pop(mw) over same, 0), 0) as deviations
    from residual
    window same as (partition by week)
),

fleet as (
    select
        zone,
        sum(capacity_mw) filter (technology = 'hydro') as capacity_mw,
        coalesce(sum(capacity_mw * reservoir_share) filter (technology = 'hydro'), 0) as reservoir_mw,
        coalesce(sum(capacity_mw) filter (technology = 'hydro_pumped'), 0) as pumped_mw,
        zone in (select zone from staged.observed_generation where technology = 'hydro_pumped') as reports_pumped
    from assembly.sited
    group by zone
),

weeks as (
    select
        zone,
        date_trunc('week', time) as week,
        -- A sum over all hydro includes what pumped storages give, at about 1,000 full-load hours.
        greatest(sum(value) / count(distinct time) - if(bool_or(item = 'hydro' and not reports_pumped), 0.11 * any_value(pumped_mw), 0), 0) as mean_mw
    from assembly.filled
    join fleet using (zone)
    where kind = 'hydro'
    group by zone, week
),

shaped as (
    select zone, time, week, mean_mw, capacity_mw, greatest(least(mean_mw * (1 + (0.12 + 0.4 * reservoir_mw / capacity_mw) * deviations), capacity_mw), 0.3 * mean_mw) as mw
    from weeks
    join fleet using (zone)
    join scarcity using (week)
    where capacity_mw > 0
)

-- What the limits cut off is made up where there is room, and what they add is taken off in proportion.
select
    zone,
    time,
    capacity_mw,
    case
        when avg(mw) over same < mean_mw - 1e-9 then mw + (mean_mw - avg(mw) over same) * (capacity_mw - mw) / (capacity_mw - avg(mw) over same)
        else coalesce(mw * mean_mw / nullif(avg(mw) over same, 0), 0)
    end as output_mw
from shaped
window same as (partition by zone, week)

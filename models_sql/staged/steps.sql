-- view: One row per step: as given, or else the times of the series, or of the timed tables, or one hour: a snapshot's, or a nominal one.
with given as (
    select * from mapped.steps
    where coalesce(time >= getvariable('start'), true) and coalesce(time < getvariable('end'), true)
),

candidates as (
    select distinct 1 as rank, time from staged.resampled_series where series not like 'observed%' and series not like '%set_points' and series <> 'storage_levels'
    union all
    select distinct 2, time
    from (
        select time from staged.demand_bids
        union all select time from staged.ntc
        union all select time from staged.domain_rows
    )
    where time is not null and coalesce(time >= getvariable('start'), true) and coalesce(time < getvariable('end'), true)
    union all
    select 3, coalesce(getvariable('snapshot_time'), timestamp '2000-01-01')
),

times as (
    select time, epoch(lead(time) over (order by time) - time) / 3600 as hours_to_next
    from candidates
    where rank = (select min(rank) from candidates)
),

steps as (
    select * from given
    union all by name
    select time, coalesce(getvariable('step_minutes') / 60, min(hours_to_next) over (), 1) as duration_hours
    from times
    where not exists (select 1 from mapped.steps)
)

select *, (row_number() over (order by time) - 1)::int as step from steps

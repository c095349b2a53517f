-- view: One row per series, id and time, in the period and at the step that the options ask for.
with given as not materialized (
    select * from (select * from mapped.series union all by name select * from staged.spread_generation)
    where coalesce(time >= getvariable('start'), true) and coalesce(time < getvariable('end'), true)
),

file_steps as (
    select source_file, min(minutes) as minutes
    from (
        select source_file, epoch(time - lag(time) over (partition by source_file order by time)) / 60 as minutes
        from (select distinct source_file, time from given)
    )
    group by source_file
),

-- A coarser value is repeated in each step that it covers.
pieces as (
    select
        given.* exclude (minutes),
        least(coalesce(given.minutes, file_steps.minutes), getvariable('step_minutes')) as minutes,
        unnest(range(ceil(least(coalesce(given.minutes, file_steps.minutes, 1), 1440) / getvariable('step_minutes'))::int)) as piece
    from given
    join file_steps on given.source_file = file_steps.source_file
),

averaged as (
    select
        series,
        id,
        time_bucket(to_seconds(60 * getvariable('step_minutes')), time + to_seconds(60 * piece * minutes)) as bucket,
        -- A step with a part missing has no value, and one given twice is no better.
        if(sum(minutes) filter (value is not null) = getvariable('step_minutes'), sum(value * minutes) / sum(minutes), null) as mean,
        min(source_file) as source_file,
        min(source_row) as source_row
    from pieces
    group by series, id, bucket
)

select series, id, time, value, source_file, source_row from given where getvariable('step_minutes') is null
union all
select series, id, bucket, mean, source_file, source_row from averaged where getvariable('step_minutes') is not null

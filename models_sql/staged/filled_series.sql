-- view: One row per series, id and step, with short gaps interpolated if `options.fill_gaps_hours` allows.
with given as not materialized (
    select * from (select * from mapped.series union all by name select * from staged.spread_generation)
    where coalesce(time >= getvariable('start'), true) and coalesce(time < getvariable('end'), true)
),

-- An essential series keeps its rows outside the steps, for the checks to name them.
on_steps as not materialized (
    select given.*, steps.step
    from given
    left join staged.steps as steps on given.time = steps.time
    where steps.step is not null or list_contains(getvariable('essential_series'), given.series) or given.series like '%set_points'
),

every_step as (
    select ids.series, ids.id, steps.time, on_steps.value, ids.source_file, on_steps.source_row, steps.step, steps.duration_hours
    from (select series, id, min(source_file) as source_file from on_steps group by series, id) as ids
    cross join staged.steps as steps
    left join on_steps on ids.series = on_steps.series and ids.id = on_steps.id and steps.step = on_steps.step
),

neighbours as (
    select
        *,
        last_value(value ignore nulls) over earlier as value_before,
        last_value(if(value is null, null, step) ignore nulls) over earlier as step_before,
        first_value(value ignore nulls) over later as value_after,
        first_value(if(value is null, null, step) ignore nulls) over later as step_after
    from every_step
    window
        earlier as (partition by series, id order by step rows unbounded preceding),
        later as (partition by series, id order by step rows between current row and unbounded following)
)

select series, id, time, value, source_file, source_row, step from on_steps where getvariable('fill_gaps_hours') = 0
union all
select
    series,
    id,
    time,
    case
        when value is not null or series like '%set_points' then value
        when (step_after - step_before - 1) * duration_hours <= getvariable('fill_gaps_hours')
            then value_before + (value_after - value_before) * (step - step_before) / (step_after - step_before)
    end,
    source_file,
    source_row,
    step
from neighbours
where getvariable('fill_gaps_hours') > 0

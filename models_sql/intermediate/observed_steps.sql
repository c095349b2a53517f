-- view: One row per data set, quantity, zone, item and step's time, with the same time a day and a week before.
with pieces as (
    select
        observed.dataset_id, quantity, zone, item, part, value, minutes,
        time_bucket(to_seconds(60 * step_minutes), time, first_time) + to_seconds(60 * step_minutes * unnest(range(ceil(minutes / step_minutes)::int))) as time
    from intermediate.observations as observed
    join (select dataset_id, 60 * min(duration_hours) as step_minutes, min(time) as first_time from staged.steps group by dataset_id) as steps
        on observed.dataset_id = steps.dataset_id
),

parts as (
    select dataset_id, quantity, zone, item, time, sum(value * minutes) / sum(minutes) as value
    from pieces
    group by dataset_id, quantity, zone, item, part, time
),

-- Where both directions of a border are published, a step needs both.
means as (
    select dataset_id, quantity, zone, item, time, sum(value) as observed
    from parts
    group by dataset_id, quantity, zone, item, time
    qualify quantity <> 'flow' or count(*) = max(count(*)) over (partition by dataset_id, quantity, zone, item)
)

select now.*, yesterday.observed as day_before, last_week.observed as week_before
from means as now
left join (select * replace (time + interval 1 day as time) from means) as yesterday using (dataset_id, quantity, zone, item, time)
left join (select * replace (time + interval 7 day as time) from means) as last_week using (dataset_id, quantity, zone, item, time)

-- view: One row per data set, quantity, zone, item and step's time, with the same time a day and a week before.
with pieces as (
    select
        observed.dataset_id, quantity, zone, item, value,
        time_bucket(to_seconds(60 * step_minutes), time) + to_seconds(60 * step_minutes * unnest(range(ceil(minutes / step_minutes)::int))) as time
    from intermediate.observations as observed
    join (select dataset_id, 60 * min(duration_hours) as step_minutes from staged.steps group by dataset_id) as steps on observed.dataset_id = steps.dataset_id
),

means as (
    select dataset_id, quantity, zone, item, time, avg(value) as observed from pieces group by dataset_id, quantity, zone, item, time
)

select now.*, yesterday.observed as day_before, last_week.observed as week_before
from means as now
left join (select * replace (time + interval 1 day as time) from means) as yesterday using (dataset_id, quantity, zone, item, time)
left join (select * replace (time + interval 7 day as time) from means) as last_week using (dataset_id, quantity, zone, item, time)

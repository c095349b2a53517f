-- view: One row per pair of zones, over the market's steps.
-- zone_a: The first zone, alphabetically.
-- zone_b: The second.
-- mean_difference: The mean of the second's price less the first's.
-- mean_absolute_difference: The mean of its size.
-- convergence_share: The share of hours in which they are equal, to the cent.
select
    steps.study,
    steps.scenario,
    steps.latest_run_id as run_id,
    a.zone as zone_a,
    b.zone as zone_b,
    weighted_avg(b.price - a.price, steps.weight_hours) as mean_difference,
    weighted_avg(abs(b.price - a.price), steps.weight_hours) as mean_absolute_difference,
    weighted_avg((abs(b.price - a.price) < 0.01)::integer, steps.weight_hours) as convergence_share
from intermediate.zone_steps as a
join intermediate.zone_steps as b on a.run_id = b.run_id and a.stage = b.stage and a.step = b.step and a.zone < b.zone
join intermediate.shown_steps as steps on a.run_id = steps.run_id and a.step = steps.step
where a.stage = 'market'
group by steps.study, steps.scenario, steps.latest_run_id, a.zone, b.zone

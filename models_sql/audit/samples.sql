-- check: One row per step that lacks Monte Carlo samples.
select run_id, step, samples as expected, count(distinct drawn.sample) filter (isfinite(drawn.redispatch_cost)) as stored
from intermediate.run_settings
join result.steps using (run_id)
left join result.samples as drawn using (run_id, step)
where samples > 0
group by run_id, step, samples
having stored <> samples

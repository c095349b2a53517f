-- view: One row per time and cost of a scenario with samples: its range over them, for an hour (Weinhold 2022, 5.5.5).
-- cost: redispatch_cost; curtailment_cost; or congestion_cost, which is both with `redispatch.penalty` on the moves and
--   the charges on lost load and dumping.
-- unsampled: The same in the scenario's own redispatch; null without one.
-- lowest: The least of any sample.
-- p05: The 5% quantile.
-- p50: The median.
-- mean: Their mean.
-- p95: The 95% quantile.
-- highest: The most of any sample.
with outcomes as (
    select run_id, step, true as is_sample, redispatch_cost / weight_hours as redispatch_cost, up_mw, down_mw, curtailed_mw, lost_load_mw, last_resort_mw, dumped_mw
    from result.samples join result.steps using (run_id, step)
    union all
    select run_id, step, false, redispatch_cost, up_mw, down_mw, curtailed_mw, lost_load_mw, last_resort_mw, dumped_mw
    from intermediate.stage_steps
    where stage = 'redispatch' and run_id in (select run_id from result.samples)
),

costs as (
    select
        run_id, step, is_sample,
        unnest(['redispatch_cost', 'curtailment_cost', 'congestion_cost']) as cost,
        unnest([
            redispatch_cost,
            curtailment_cost * curtailed_mw,
            redispatch_cost + curtailment_cost * curtailed_mw + redispatch_penalty * (up_mw + down_mw)
            + lost_load_cost * lost_load_mw + last_resort_cost * last_resort_mw + dumped_cost * dumped_mw
        ]) as per_h
    from outcomes
    join intermediate.run_settings using (run_id)
)

select
    steps.study,
    steps.scenario,
    steps.run_id,
    steps.time,
    costs.cost,
    min(per_h) filter (not is_sample) as unsampled,
    min(per_h) filter (is_sample) as lowest,
    quantile_cont(per_h, 0.05) filter (is_sample) as p05,
    quantile_cont(per_h, 0.5) filter (is_sample) as p50,
    avg(per_h) filter (is_sample) as mean,
    quantile_cont(per_h, 0.95) filter (is_sample) as p95,
    max(per_h) filter (is_sample) as highest,
    steps.weight_hours
from costs
join intermediate.shown_steps as steps on costs.run_id = steps.run_id and costs.step = steps.step
group by steps.study, steps.scenario, steps.run_id, steps.time, costs.cost, steps.weight_hours

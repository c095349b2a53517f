-- view: One row per Monte Carlo sample, summed over the steps.
-- error_mwh: Sampled less forecast energy of the variable plants.
-- redispatch_cost: Final less market generation cost.
-- redispatch_up_mwh: More output, or less charging.
-- redispatch_down_mwh: Less output, or more charging.
-- curtailed_mwh: What variable plants could give and did not.
-- lost_load_mwh: Demand not served.
-- dumped_mwh: Generation that nobody could take.
-- response_mwh: Under `uncertainty.response`: what flexible plants give more, by their shares, before redispatch.
-- response_cost: What that costs. Redispatch counts from there.
-- last_resort_mwh: Supply that nodes need beyond losing all their demand.
select
    steps.study,
    steps.scenario,
    steps.latest_run_id as run_id,
    drawn.sample,
    sum(drawn.error_mw * steps.weight_hours) as error_mwh,
    sum(drawn.redispatch_cost) as redispatch_cost,
    sum(drawn.up_mw * steps.weight_hours) as redispatch_up_mwh,
    sum(drawn.down_mw * steps.weight_hours) as redispatch_down_mwh,
    sum(drawn.curtailed_mw * steps.weight_hours) as curtailed_mwh,
    sum(drawn.lost_load_mw * steps.weight_hours) as lost_load_mwh,
    sum(drawn.dumped_mw * steps.weight_hours) as dumped_mwh,
    sum(drawn.response_mw * steps.weight_hours) as response_mwh,
    sum(drawn.response_cost) as response_cost,
    sum(drawn.last_resort_mw * steps.weight_hours) as last_resort_mwh
from result.samples as drawn
join intermediate.shown_steps as steps on drawn.run_id = steps.run_id and drawn.step = steps.step
group by steps.study, steps.scenario, steps.latest_run_id, drawn.sample

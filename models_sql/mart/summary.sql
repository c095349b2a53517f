-- view: One row per stage; two for one that is the last in some of the scenario's periods only.
-- generation_cost: Fuel, CO2, fixed, start-up and heat costs, and mark-ups; no charges.
-- welfare: The bids' utility less generation cost; null without bids.
-- consumption_mwh: Demand served, without charging and power-to-heat.
-- curtailed_mwh: What variable plants could give and did not.
-- lost_load_mwh: Demand not served.
-- dumped_mwh: Generation that nobody could take.
-- loss_mwh: Lost on lines and links.
-- emissions_t: CO2.
-- redispatch_up_mwh: More output, or less charging, of plants that are not variable; 0 before redispatch.
-- redispatch_down_mwh: Less output, or more charging.
-- redispatch_cost: Final less market generation cost.
-- penalty_cost: Redispatch and calibration penalties, which are in the objective and are not money.
-- last_resort_mwh: Supply that nodes need beyond losing all their demand.
-- markup_cost: The mark-ups in generation_cost; null for a run that did not store them.
-- redispatch_volume_mwh: As regulators count it: up, down, and the curtailment that redispatch adds or undoes at each plant.
-- redispatch_curtailed_mwh: The curtailment that it adds, without the market's own.
select
    steps.study,
    steps.scenario,
    steps.latest_run_id as run_id,
    totals.stage,
    sum(totals.objective) as objective,
    sum(totals.generation_cost * steps.weight_hours) as generation_cost,
    if(bool_or(totals.has_bids), sum((totals.utility - totals.generation_cost) * steps.weight_hours), null) as welfare,
    sum(totals.consumption_mw * steps.weight_hours) as consumption_mwh,
    sum(totals.curtailed_mw * steps.weight_hours) as curtailed_mwh,
    sum(totals.lost_load_mw * steps.weight_hours) as lost_load_mwh,
    sum(totals.dumped_mw * steps.weight_hours) as dumped_mwh,
    sum(totals.loss_mw * steps.weight_hours) as loss_mwh,
    sum(totals.emissions_t * steps.weight_hours) as emissions_t,
    sum(totals.up_mw * steps.weight_hours) as redispatch_up_mwh,
    sum(totals.down_mw * steps.weight_hours) as redispatch_down_mwh,
    sum(totals.redispatch_cost * steps.weight_hours) as redispatch_cost,
    sum(totals.penalty_cost * steps.weight_hours) as penalty_cost,
    max(totals.mip_gap) as mip_gap,
    sum(totals.solve_seconds) as solve_seconds,
    totals.stage = steps.final_stage as is_final,
    sum(totals.last_resort_mw * steps.weight_hours) as last_resort_mwh,
    if(bool_and(totals.markup_cost is not null), sum(totals.markup_cost * steps.weight_hours), null) as markup_cost,
    sum(totals.volume_mw * steps.weight_hours) as redispatch_volume_mwh,
    sum(totals.redispatch_curtailed_mw * steps.weight_hours) as redispatch_curtailed_mwh
from intermediate.stage_steps as totals
join intermediate.shown_steps as steps on totals.run_id = steps.run_id and totals.step = steps.step
group by steps.study, steps.scenario, steps.latest_run_id, totals.stage, is_final

-- view: One row per stage, time and heat area.
-- demand_mwh: demand_mw times weight_hours, so that steps of any length add up.
-- unserved_mwh: unserved_mw times weight_hours, so that steps of any length add up.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    areas.stage,
    steps.time,
    areas.heat_area,
    areas.demand_mw,
    areas.unserved_mw,
    areas.price,
    steps.weight_hours,
    areas.stage = steps.final_stage as is_final,
    areas.demand_mw * steps.weight_hours as demand_mwh,
    areas.unserved_mw * steps.weight_hours as unserved_mwh
from result.heat_balances as areas
join intermediate.shown_steps as steps on areas.run_id = steps.run_id and areas.step = steps.step

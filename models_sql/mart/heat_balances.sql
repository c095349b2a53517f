-- view: One row per stage, time and heat area.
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
    steps.weight_hours
from result.heat_balances as areas
join intermediate.shown_steps as steps on areas.run_id = steps.run_id and areas.step = steps.step

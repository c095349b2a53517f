-- view: One row per stage, time and heat unit.
-- heat_mwh: heat_mw times weight_hours, so that steps of any length add up.
-- charge_mwh: charge_mw times weight_hours, so that steps of any length add up.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    heat.stage,
    steps.time,
    heat.unit,
    units.heat_area,
    units.kind,
    heat.heat_mw,
    heat.charge_mw,
    heat.level_mwh,
    steps.weight_hours,
    heat.stage = steps.final_stage as is_final,
    heat.heat_mw * steps.weight_hours as heat_mwh,
    heat.charge_mw * steps.weight_hours as charge_mwh
from result.heat as heat
join intermediate.shown_steps as steps on heat.run_id = steps.run_id and heat.step = steps.step
join result.heat_units as units on heat.run_id = units.run_id and heat.unit = units.unit

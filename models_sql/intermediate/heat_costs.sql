-- view: One row per run, stage, step and zone: what its heat units cost for an hour.
select heat.run_id, heat.stage, heat.step, units.zone, sum(heat.heat_mw * units.marginal_cost) as heat_cost_per_h
from result.heat as heat
join result.heat_units as units on heat.run_id = units.run_id and heat.unit = units.unit
group by heat.run_id, heat.stage, heat.step, units.zone

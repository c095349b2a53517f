-- warning: One row per stage, step and place with a result that is possible but absurd, and its size.
with after_a_domain as (
    select run_id, stage from result.stages where recipe = 'fbmc'
)

select run_id, stage, step, 'times its rating on a line after a flow-based market' as kind, line as place, loading as size
from intermediate.line_steps
semi join after_a_domain using (run_id, stage)
where loading > 3
union all
select run_id, stage, step, 'MW beyond the rating of a link that the market left open', link, sent_mw - rating_mw as size
from intermediate.link_directions
semi join after_a_domain using (run_id, stage)
where sent_mw > 3 * rating_mw + 1e-2
union all
select
    run_id, stage, step, 'MW of charging and discharging at once, which burns energy at a negative price', plant,
    least(charge_mw, generation_mw) as size
from result.storage
join result.dispatch using (run_id, stage, step, plant)
where stage <> 'base_case' and size > 1e-2
union all
select run_id, stage, step, 'MW more lost load than there is demand', node, lost_load_mw - greatest(demand_mw + bid_mw + power_to_heat_mw, 0) as size
from result.balances
where stage <> 'base_case' and size > 1e-2
union all
select run_id, stage, step, 'percent of MILP gap, more than `commitment.gap` asks', null, 100 * mip_gap
from result.solves
join intermediate.run_settings using (run_id)
where mip_gap > asked_gap + 1e-4

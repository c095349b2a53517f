-- check: One row per stage, step and zone whose plants do not hold the reserve that is reported.
with held as (
    select run_id, stage, step, zone, sum(reserve_up_mw) as up_mw, sum(reserve_down_mw) as down_mw, max(greatest(reserve_up_mw, reserve_down_mw) - reserve_mw) as excess_mw
    from result.dispatch
    join result.plants using (run_id, plant)
    where reserve_up_mw <> 0 or reserve_down_mw <> 0
    group by run_id, stage, step, zone
)

select run_id, stage, step, zone, up_required_mw, held.up_mw, down_required_mw, held.down_mw
from result.reserves
left join held using (run_id, stage, step, zone)
where
    coalesce(held.up_mw, 0) + up_shortage_mw < up_required_mw - 1e-3
    or coalesce(held.down_mw, 0) + down_shortage_mw < down_required_mw - 1e-3
    or held.excess_mw > 1e-3

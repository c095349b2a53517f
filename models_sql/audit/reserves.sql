-- check: One row per stage, step and zone whose plants do not hold the reserve that is reported, or whose reserve has a
-- price though a plant could hold more for nothing, or lacks though its price is below the cost of that.
with held as (
    select
        run_id, stage, step, zone,
        sum(reserve_up_mw) as up_mw,
        sum(reserve_down_mw) as down_mw,
        max(greatest(reserve_up_mw, reserve_down_mw) - reserve_mw) as excess_mw,
        max(least(highest_mw - generation_mw - response_mw, reserve_mw, capacity_mw) - reserve_up_mw) filter (flexible) as spare_up_mw,
        max(least(generation_mw - lowest_mw - response_mw, reserve_mw, capacity_mw) - reserve_down_mw) filter (flexible) as spare_down_mw
    from intermediate.plant_bounds
    where run_id in (select run_id from result.reserves) or reserve_up_mw <> 0 or reserve_down_mw <> 0
    group by run_id, stage, step, zone
)

select run_id, stage, step, zone, up_required_mw, held.up_mw, up_price, down_required_mw, held.down_mw, down_price
from result.reserves
full join held using (run_id, stage, step, zone)
join intermediate.run_settings using (run_id)
join result.stages using (run_id, stage)
where
    abs(coalesce(held.up_mw, 0) + coalesce(up_imported_mw + up_shortage_mw - up_required_mw, 0)) > 1e-3
    or abs(coalesce(held.down_mw, 0) + coalesce(down_imported_mw + down_shortage_mw - down_required_mw, 0)) > 1e-3
    or held.excess_mw > 1e-3
    or (up_price > 1e-3 and up_required_mw > 1e-3 and spare_up_mw > 1e-2 and not (delivers_reserves and holds_lines))
    or (down_price > 1e-3 and down_required_mw > 1e-3 and spare_down_mw > 1e-2 and not (delivers_reserves and holds_lines))
    or (up_shortage_mw > 1e-3 and up_price < reserve_shortage_cost - 1e-3)
    or (down_shortage_mw > 1e-3 and down_price < reserve_shortage_cost - 1e-3)

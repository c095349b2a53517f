-- check: One row per heat area out of balance, and per heat unit outside its limits.
with parts as (
    select run_id, stage, step, heat_area, heat_mw - charge_mw as mw from result.heat join result.heat_units using (run_id, unit)
    union all
    select run_id, stage, step, heat_area, unserved_mw - demand_mw from result.heat_balances
)

select run_id, stage, step, heat_area as place, sum(mw) as excess_mw
from parts
group by run_id, stage, step, heat_area
having abs(excess_mw) > 1e-3
union all
select
    run_id, stage, step, unit,
    greatest(
        -heat_mw,
        heat_mw - capacity_mw,
        if(kind = 'chp', heat_mw * power_per_heat - generation_mw, null),
        if(kind = 'chp', generation_mw + heat_mw * power_loss_per_heat - available_mw * online, null),
        if(kind = 'storage', abs(level_mwh - level_before_mwh * (1 - standing_loss) ** duration_hours - (charge_mw * efficiency - heat_mw) * duration_hours), null),
        level_mwh - storage_mwh
    ) as excess_mw
from result.heat
join result.heat_units using (run_id, unit)
join result.steps using (run_id, step)
left join result.dispatch using (run_id, stage, step, plant)
where excess_mw > 1e-3

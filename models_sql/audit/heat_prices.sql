-- check: One row per stage, step and heat area, boiler or power-to-heat unit whose heat disagrees with the area's price.
with units as (
    select
        run_id, stage, step, unit, heat_mw, capacity_mw,
        areas.price - marginal_cost - if(kind = 'power_to_heat', nodes.price / efficiency, 0) as gain
    from result.heat
    join result.heat_units using (run_id, unit)
    join result.heat_balances as areas using (run_id, stage, step, heat_area)
    left join result.balances as nodes using (run_id, stage, step, node)
    where kind in ('boiler', 'power_to_heat')
)

select run_id, stage, step, unit as place, gain
from units
where (gain > 1e-3 and heat_mw < capacity_mw - 1e-3) or (gain < -1e-3 and heat_mw > 1e-3)
union all
select run_id, stage, step, heat_area, price - lost_load_cost as gain
from result.heat_balances
join intermediate.run_settings using (run_id)
where gain > 1e-3 or (gain < -1e-3 and unserved_mw > 1e-3)

-- warning: One row per stage, step and place with lost load, supply of last resort, dumped generation, unserved heat or missing reserve.
select run_id, stage, step, 'lost load' as kind, node as place, lost_load_mw as amount_mw from result.balances where lost_load_mw > 1e-4
union all
select run_id, stage, step, 'supply of last resort', node, last_resort_mw from result.balances where last_resort_mw > 1e-4
union all
select run_id, stage, step, 'dumped generation', node, dumped_mw from result.balances where dumped_mw > 1e-4
union all
select run_id, stage, step, 'unserved heat', heat_area, unserved_mw from result.heat_balances where unserved_mw > 1e-4
union all
select run_id, stage, step, 'missing reserve', zone, up_shortage_mw + down_shortage_mw from result.reserves where up_shortage_mw + down_shortage_mw > 1e-4
union all
select run_id, stage, step, 'departure from the market''s net position', id, abs(value_mw - target_mw)
from result.targets
where kind = 'control_area_position' and abs(value_mw - target_mw) > 1e-3
union all
select run_id, stage, step, 'flow beyond a region''s border limit', id, abs(value_mw - target_mw)
from result.targets
where kind = 'border_limit' and abs(value_mw - target_mw) > 1e-3

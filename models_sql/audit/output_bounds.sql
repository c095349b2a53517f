-- check: One row per stage, step and plant whose output, with the reserve it holds, is outside its limits.
select run_id, stage, step, plant, generation_mw, lowest_mw, highest_mw
from intermediate.plant_bounds
anti join (from result.stages where recipe = 'given') using (run_id, stage)
where generation_mw - reserve_down_mw - response_mw < lowest_mw - 1e-3 or generation_mw + reserve_up_mw + response_mw > highest_mw + 1e-3

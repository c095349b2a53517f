-- check: One row per plant whose part of a given dispatch's mismatch is not in its output, or turns that output round.
select run_id, stage, step, id as plant, target_mw, value_mw, generation_mw - coalesce(charge_mw, 0) as output_mw
from result.targets
left join (select run_id, stage, step, plant as id, generation_mw from result.dispatch) using (run_id, stage, step, id)
left join (select run_id, stage, step, plant as id, charge_mw from result.storage) using (run_id, stage, step, id)
where kind = 'given_output' and coalesce(abs(output_mw - value_mw) > 1e-3 or target_mw * value_mw < 0 or target_mw = 0, true)

-- check: One row per stage and step that leaves power on an island, or takes power that no line or link brings.
select run_id, stage, step, sum(abs(imbalance_mw)) as unbalanced_mw
from result.balances
semi join (from intermediate.checked_stages where check_name = 'audit.island_balance' and skip_reason is null) using (run_id, stage)
group by run_id, stage, step
having unbalanced_mw > 1e-2

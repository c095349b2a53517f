-- check: One row per step of an N-1 stage in which a load flow without some line overloads another, before or
-- after any curative actions; or that was not replayed.
select run_id, stage, step, replays.line, replays.outage, replays.overload_mw
from result.stages
join result.steps using (run_id)
left join result.n1_replays as replays using (run_id, stage, step)
where holds_lines and security <> 'n-0' and run_id in (select run_id from result.lines) and coalesce(replays.overload_mw > 1e-2, true)

-- view: One row per change that a scenario made to the data, zone and thing changed, as its latest run saw it.
-- change_mw: after_mw less before_mw.
select
    study, scenario, run_id, position, change, zone, item, items, before_mw, after_mw,
    if(after_mw = before_mw, 0, after_mw - before_mw) as change_mw,
    detail, source
from result.changes
join (select distinct study, scenario, latest_run_id as run_id from intermediate.shown_steps) using (run_id)

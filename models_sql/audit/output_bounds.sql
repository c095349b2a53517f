-- check: One row per stage, step and plant whose output, with the reserve it holds, is outside its limits.
select
    run_id, stage, step, plant, generation_mw,
    greatest(min_mw * online, nullif(must_run_mw, 0)) as lowest_mw,
    -- Redispatch plants keep their headroom out of the earlier stages.
    online * if(
        stage <> 'redispatch' and flexible and redispatchable,
        least(available_mw, greatest(available_mw * (1 - headroom), min_mw, must_run_mw)),
        available_mw
    ) as highest_mw
from result.dispatch
join result.plants using (run_id, plant)
join intermediate.run_settings using (run_id)
where generation_mw - reserve_down_mw - response_mw < lowest_mw - 1e-3 or generation_mw + reserve_up_mw + response_mw > highest_mw + 1e-3

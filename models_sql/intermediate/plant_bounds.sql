-- view: One row per run, stage, step and plant: its dispatch, and the bounds on its output in its on/off state.
select
    *,
    greatest(min_mw * online, nullif(must_run_mw, 0)) as lowest_mw,
    -- Redispatch plants keep their headroom out of the earlier stages.
    online * if(
        stage <> 'redispatch' and flexible and redispatchable,
        least(available_mw, greatest(available_mw * (1 - headroom), min_mw, must_run_mw)),
        available_mw
    ) as highest_mw,
    available_mw < capacity_mw and available_mw <= min_mw + 1e-9 and trips and (committed or not variable) as in_outage
from result.dispatch
join result.plants using (run_id, plant)
join intermediate.run_settings using (run_id)

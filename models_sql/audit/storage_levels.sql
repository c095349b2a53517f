-- check: One row per stage, step and storage that leaves its bounds, or whose level does not follow from the step before.
-- scope: linked
with levels as (
    select
        run_id, stage, step, plant, level_before_mwh, level_mwh, storage.charge_mw, spill_mw, inflow_mw,
        storage_mwh * min_level_share as least_mwh,
        storage_mwh * max_level_share as most_mwh,
        plants.charge_mw as most_charge_mw,
        level_before_mwh * (1 - standing_loss) ** duration_hours
        + duration_hours * (storage.charge_mw * efficiency + inflow_mw - spill_mw - generation_mw / discharge_efficiency) as implied_mwh,
        lag(level_mwh) over (partition by run_id, stage, plant, linked_group order by step) as previous_mwh
    from result.storage as storage
    join result.dispatch using (run_id, stage, step, plant)
    join result.plants as plants using (run_id, plant)
    join intermediate.step_links using (run_id, step)
)

select run_id, stage, step, plant, level_mwh, implied_mwh, level_before_mwh, previous_mwh, charge_mw, spill_mw
from levels
where
    level_mwh not between least_mwh - 1e-3 and most_mwh + 1e-3
    or charge_mw not between -1e-3 and most_charge_mw + 1e-3
    or spill_mw not between -1e-3 and inflow_mw + 1e-3
    or abs(level_mwh - implied_mwh) > 1e-3
    or abs(level_before_mwh - previous_mwh) > 1e-3

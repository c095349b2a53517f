-- view: One row per stage, zone and technology: how much it runs.
-- generation_mwh: Output; for storages, their discharge.
-- capacity_factor: That as a share of its capacity over all hours.
-- curtailed_share: Curtailment as a share of what was available.
select
    study, scenario, latest_run_id as run_id, stage, zone, technology,
    sum(generation_mw * weight_hours) as generation_mwh,
    generation_mwh / nullif(sum(capacity_mw * weight_hours), 0) as capacity_factor,
    sum(curtailed_mw * weight_hours) / nullif(sum(available_mw * weight_hours), 0) as curtailed_share,
    stage = final_stage as is_final
from intermediate.earnings
join intermediate.shown_steps using (run_id, step)
group by study, scenario, latest_run_id, stage, zone, technology, is_final

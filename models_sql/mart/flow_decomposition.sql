-- view: One row per time, line and outage of the stored CNECs; see `fbmc.decompose`.
-- flow_mwh: flow_mw times weight_hours, so that steps of any length add up.
-- internal_mwh: internal_mw times weight_hours, so that steps of any length add up.
-- loop_mwh: loop_mw times weight_hours, so that steps of any length add up.
-- import_export_mwh: import_export_mw times weight_hours, so that steps of any length add up.
-- transit_mwh: transit_mw times weight_hours, so that steps of any length add up.
-- phase_shift_mwh: phase_shift_mw times weight_hours, so that steps of any length add up.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    steps.time,
    parts.line,
    parts.outage,
    parts.flow_mw,
    parts.internal_mw,
    parts.loop_mw,
    parts.import_export_mw,
    parts.transit_mw,
    parts.phase_shift_mw,
    steps.weight_hours,
    parts.flow_mw * steps.weight_hours as flow_mwh,
    parts.internal_mw * steps.weight_hours as internal_mwh,
    parts.loop_mw * steps.weight_hours as loop_mwh,
    parts.import_export_mw * steps.weight_hours as import_export_mwh,
    parts.transit_mw * steps.weight_hours as transit_mwh,
    parts.phase_shift_mw * steps.weight_hours as phase_shift_mwh
from result.flow_parts as parts
join intermediate.shown_steps as steps on parts.run_id = steps.run_id and parts.step = steps.step

-- view: One row per time, line and outage of the stored CNECs; see `fbmc.decompose`.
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
    steps.weight_hours
from result.flow_parts as parts
join intermediate.shown_steps as steps on parts.run_id = steps.run_id and parts.step = steps.step

-- view: One row per stage, time and line: physical flows, also after a zonal market.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    lines.stage,
    steps.time,
    lines.line,
    lines.from_zone,
    lines.to_zone,
    lines.flow_mw,
    lines.rating_mw,
    lines.loading,
    lines.overload_mw,
    lines.loss_mw,
    lines.shift_deg,
    steps.weight_hours
from intermediate.line_steps as lines
join intermediate.shown_steps as steps on lines.run_id = steps.run_id and lines.step = steps.step

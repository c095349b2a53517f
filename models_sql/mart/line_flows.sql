-- view: One row per stage, time and line: physical flows, also after a zonal market.
-- flow_mwh: flow_mw times weight_hours, so that steps of any length add up.
-- overload_mwh: overload_mw times weight_hours, so that steps of any length add up.
-- loss_mwh: loss_mw times weight_hours, so that steps of any length add up.
-- in_service: False while `line_outages` has it out.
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
    steps.weight_hours,
    lines.stage = steps.final_stage as is_final,
    lines.flow_mw * steps.weight_hours as flow_mwh,
    lines.overload_mw * steps.weight_hours as overload_mwh,
    lines.loss_mw * steps.weight_hours as loss_mwh,
    lines_out.line is null as in_service
from intermediate.line_steps as lines
join intermediate.shown_steps as steps on lines.run_id = steps.run_id and lines.step = steps.step
left join result.lines_out as lines_out
    on lines.run_id = lines_out.run_id and lines.stage = lines_out.stage and lines.step = lines_out.step and lines.line = lines_out.line

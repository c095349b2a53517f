-- view: One row per scenario, stage, time and line.
-- flow_mwh: Physical flow, positive from from_node.
-- overload_mwh: What the line cannot carry.
-- loss_mwh: Lost on the way.
select
    steps.scenario_key,
    lines.stage as stage_key,
    steps.time_key,
    line_keys.thing_key as line_key,
    lines.stage = steps.final_stage as is_final,
    steps.weight_hours,
    lines.loading,
    lines.flow_mw * steps.weight_hours as flow_mwh,
    lines.overload_mw * steps.weight_hours as overload_mwh,
    lines.loss_mw * steps.weight_hours as loss_mwh
from intermediate.line_steps as lines
join intermediate.star_steps as steps on lines.run_id = steps.run_id and lines.step = steps.step
join intermediate.star_things as line_keys on lines.run_id = line_keys.run_id and line_keys.kind = 'line' and lines.line = line_keys.id

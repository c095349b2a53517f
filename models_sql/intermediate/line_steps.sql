-- view: One row per run, stage, step and line.
-- rating_mw: The full rating in the direction of the flow.
-- loading: The flow as a share of that rating; null for a rating of zero.
-- overload_mw: The flow beyond the rating less the stage's margin.
select
    flows.run_id,
    flows.stage,
    flows.step,
    flows.line,
    lines.from_node,
    lines.to_node,
    lines.from_zone,
    lines.to_zone,
    lines.monitored,
    flows.flow_mw,
    flows.loss_mw,
    flows.shift_deg,
    if(flows.flow_mw >= 0, lines.capacity_mw, lines.reverse_capacity_mw) * greatest(flows.rating_factor, 1e-300) as rating_mw,
    if(rating_mw > 1e-9, abs(flows.flow_mw) / rating_mw, null) as loading,
    greatest(flows.rating_factor, 1e-300) * (1 - coalesce(if(flows.stage = 'base_case', lines.base_case_margin, null), settings.margin)) as usable_share,
    greatest(flows.flow_mw - lines.capacity_mw * usable_share, -flows.flow_mw - lines.reverse_capacity_mw * usable_share, 0) as overload_mw
from result.line_flows as flows
join result.lines as lines on flows.run_id = lines.run_id and flows.line = lines.line
join intermediate.run_settings as settings on flows.run_id = settings.run_id

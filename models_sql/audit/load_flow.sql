-- check: One row per stage, step and line whose flow is not the one that its ends' voltage angles give, or zero while it is out.
select flows.run_id, flows.stage, flows.step, flows.line, flows.flow_mw,
    if(lines_out.line is null, 100 / lines.reactance_pu, 0) * (at_start.angle_rad - at_end.angle_rad - radians(flows.shift_deg)) as load_flow_mw
from result.line_flows as flows
join result.lines as lines on flows.run_id = lines.run_id and flows.line = lines.line
join result.balances as at_start
    on flows.run_id = at_start.run_id and flows.stage = at_start.stage and flows.step = at_start.step and lines.from_node = at_start.node
join result.balances as at_end
    on flows.run_id = at_end.run_id and flows.stage = at_end.stage and flows.step = at_end.step and lines.to_node = at_end.node
left join result.lines_out as lines_out
    on flows.run_id = lines_out.run_id and flows.stage = lines_out.stage and flows.step = lines_out.step and flows.line = lines_out.line
where abs(flows.flow_mw - load_flow_mw) > 1e-3 or flows.shift_deg not between lines.shift_min_deg - 1e-6 and lines.shift_max_deg + 1e-6

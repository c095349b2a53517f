-- check: One row per joint NTC, own constraint or chance constraint on a line that does not hold.
select run_id, stage, step, name, value, lower, upper
from result.constraints
where value < lower - 1e-3 - 1e-7 * abs(lower) or value > upper + 1e-3 + 1e-7 * abs(upper)
union all
select run_id, stage, step, line, abs(flows.flow_mw) + risk_margin_mw, null, limit_mw
from result.binding_limits
join result.line_flows as flows using (run_id, stage, step, line)
where risk_margin_mw > 0 and abs(flows.flow_mw) + risk_margin_mw > limit_mw + 1e-3

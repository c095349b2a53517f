-- check: One row per step and line or link that is overloaded after a nodal stage or redispatch.
select run_id, stage, step, line as branch, flow_mw, overload_mw
from intermediate.line_steps
join result.stages using (run_id, stage)
where holds_lines and (monitored or stage <> 'redispatch') and overload_mw > 1e-3
union all
select run_id, stage, step, link, flow_mw,
    greatest(flow_mw - greatest(capacity_mw * (1 - link_margin), 0), loss_mw * (flow_mw < 0)::int - flow_mw - least(reverse_capacity_mw, reverse_capacity_mw * (1 - link_margin))) as overload_mw
from intermediate.link_steps
join result.stages using (run_id, stage)
join intermediate.run_settings using (run_id)
where holds_lines and overload_mw > 1e-3

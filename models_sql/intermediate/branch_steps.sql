-- view: One row per run, stage, step and line or link: what it takes from one end and gives to the other.
select run_id, stage, step, from_node, to_node, from_zone, to_zone, flow_mw + loss_mw / 2 as sent_mw, flow_mw - loss_mw / 2 as received_mw, overload_mw
from intermediate.line_steps
union all
select flows.run_id, stage, step, from_node, to_node, from_zone, to_zone, flow_mw, flow_mw - loss_mw, 0
from result.link_flows as flows
join result.links as links on flows.run_id = links.run_id and flows.link = links.link

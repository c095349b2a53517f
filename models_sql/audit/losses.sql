-- check: One row per step and line or link that loses less than it must: R flow² less the tangents' largest error, or its share.
select
    run_id, stage, step, line as branch, loss_mw,
    resistance_pu / 100 * (flow_mw ** 2 - (if(rating_mw > 9000 and format >= 5, usual_mw, rating_mw) / loss_tangents / 2) ** 2) as least_mw
from result.line_flows
join (
    select *, least(greatest(capacity_mw, reverse_capacity_mw), 20000) as rating_mw, least(1000, 2.5 / nullif(abs(resistance_pu), 0)) as usual_mw
    from result.lines
) using (run_id, line)
join (select run_id, format from meta.runs) using (run_id)
join result.stages using (run_id, stage)
join intermediate.run_settings using (run_id)
where has_losses and holds_lines and abs(flow_mw) <= rating_mw + 1 and loss_mw < least_mw - 1e-3
union all
select run_id, stage, step, link, loss_mw, if(flow_mw > 0, flow_mw * (1 - efficiency), flow_mw * (1 - 1 / reverse_efficiency)) as least_mw
from intermediate.link_steps
join result.stages using (run_id, stage)
where holds_lines and loss_mw < least_mw - 1e-3

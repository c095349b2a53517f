-- view: One row per run, stage, step and link with a ramp limit, in the stages that decide its flow.
-- room_mw: How much more its flow could have changed since the step before; null in a first step.
select
    run_id, stage, step, link, linked_group,
    flow_mw - lag(flow_mw) over (partition by run_id, stage, link, linked_group order by step) as change_mw,
    least(ramp_up_mw_per_h * ramp_hours - change_mw, ramp_down_mw_per_h * ramp_hours + change_mw) as room_mw
from result.link_flows
join result.links using (run_id, link)
join intermediate.step_links using (run_id, step)
where coalesce(ramp_up_mw_per_h, ramp_down_mw_per_h) is not null and forward_shadow_price is not null

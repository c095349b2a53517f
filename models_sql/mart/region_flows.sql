-- view: One row per stage, time and border of a reduced grid: its flow there, and on the full grid.
-- flow_mw: On the reduced grid. For the market, that is by the PTDFs alone, whatever `reduction.reference` says.
-- full_grid_mw: The same dispatch's flow over the border's lines.
-- error_mw: The first less the second.
-- overload_mw: The flow beyond the limits as redispatch saw it, and so for the market what it had to remove.
-- shadow_price: What one more MW of the limit that binds would save in an hour; null for the market.
with flows as (
    select
        run_id, stage, step, from_region, to_region, full_grid_mw, limit_mw, reverse_limit_mw,
        if(stage = 'market', scheduled_mw, flow_mw) as reduced_mw,
        if(stage = 'market' and (settings ->> '$.reduction.reference') = 'market', full_grid_mw, reduced_mw) as seen_mw,
        if(stage = 'market', null, abs(shadow_price)) as price
    from (select * exclude (stage) from result.region_flows)
    join intermediate.region_steps using (run_id, step, from_region, to_region)
    join meta.runs using (run_id)
)

select
    steps.study,
    steps.scenario,
    steps.run_id,
    flows.stage,
    steps.time,
    flows.from_region,
    flows.to_region,
    flows.reduced_mw as flow_mw,
    flows.full_grid_mw,
    flows.reduced_mw - flows.full_grid_mw as error_mw,
    flows.limit_mw,
    flows.reverse_limit_mw,
    greatest(flows.seen_mw - flows.limit_mw, -flows.seen_mw - flows.reverse_limit_mw, 0) as overload_mw,
    flows.price as shadow_price,
    steps.weight_hours,
    flows.stage = steps.final_stage as is_final
from flows
join intermediate.shown_steps as steps on flows.run_id = steps.run_id and flows.step = steps.step

-- check: One row per stage, step and plant or storage that misses a set point, and per set point that names nothing.
-- A link's is one of its bounds in audit.link_prices.
with points as (
    select
        points.*,
        case kind
            when 'output' then generation_mw - coalesce(charge_mw, 0)
            when 'discharge' then generation_mw
            when 'charge' then charge_mw
            when 'level' then level_mwh
            when 'flow' then if(flow_mw is null, null, value)
        end as found
    from result.set_points as points
    left join (select run_id, stage, step, plant as id, generation_mw from result.dispatch) using (run_id, stage, step, id)
    left join (select run_id, stage, step, plant as id, charge_mw, level_mwh from result.storage) using (run_id, stage, step, id)
    left join (select run_id, stage, step, link as id, flow_mw from result.link_flows) using (run_id, stage, step, id)
)

select run_id, stage, step, kind, id, value, found
from points
where coalesce(abs(found - value) > 1e-3, true)

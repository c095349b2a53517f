-- check: One row per stored limit or N-1 overload whose flow or rating is not the line's, and per limit with a shadow
-- price that does not bind. A hybrid market's own flows are not stored, so its limits are taken at their word.
with stored as (
    select run_id, stage, step, 'binding_limits' as table_name, line, outage, flow_mw, limit_mw, risk_margin_mw, shadow_price, direction, relief_mw, reserve_margin_mw
    from result.binding_limits
    union all
    select run_id, stage, step, 'n1_overloads', line, outage, flow_mw, limit_mw, 0, 0, if(flow_mw > 0, 'forward', 'reverse'), null, 0
    from result.n1_overloads
),

replayed as (
    select run_id, stage, step, table_name, line, coalesce(outage, '') as outage_key, sum(coalesce(factor * flow_mw, 'nan')) as real_mw
    from intermediate.limit_factors
    left join (select run_id, stage, step, line as member, flow_mw from result.line_flows) using (run_id, stage, step, member)
    group by all
),

compared as (
    select
        stored.*,
        if(holds_lines or table_name = 'n1_overloads', real_mw, stored.flow_mw) as real_flow_mw,
        coalesce(if(outage is null or relief_mw is not null, null, emergency_capacity_mw), if(direction = 'forward', capacity_mw, reverse_capacity_mw))
        * rating_factor * if(table_name = 'binding_limits', 1 - coalesce(if(stage = 'base_case', base_case_margin, null), margin), 1) as rating_mw,
        limit_mw - risk_margin_mw - reserve_margin_mw + coalesce(relief_mw, 0) - if(direction = 'forward', 1, -1) * stored.flow_mw as room_mw
    from (select *, coalesce(outage, '') as outage_key from stored) as stored
    join replayed using (run_id, stage, step, table_name, line, outage_key)
    join result.lines using (run_id, line)
    join (select run_id, stage, step, line, rating_factor from result.line_flows) using (run_id, stage, step, line)
    join result.stages using (run_id, stage)
    join intermediate.run_settings using (run_id)
    semi join (from meta.runs where format >= 2) using (run_id)
)

select run_id, stage, step, table_name, line, outage, flow_mw, real_flow_mw, limit_mw, rating_mw, shadow_price
from compared
where
    abs(flow_mw - real_flow_mw) > 1e-2
    or abs(limit_mw - rating_mw) > 1e-3
    or direction not in ('forward', 'reverse')
    or shadow_price < 0
    or if(table_name = 'n1_overloads', room_mw > 0, room_mw < -1e-3 or (shadow_price > 1e-3 and room_mw > 1e-2))

-- view: One row per run, stage, step and line between two nodal prices.
-- unexplained: The price difference along it, less the shadow prices of the limits that its flow counts in.
with congestion as (
    select factors.run_id, factors.stage, factors.step, factors.member as line, sum(if(direction = 'forward', 1, -1) * shadow_price * factor) as price
    from intermediate.limit_factors as factors
    join result.binding_limits as limits
        on
            factors.run_id = limits.run_id and factors.stage = limits.stage and factors.step = limits.step
            and factors.line = limits.line and factors.outage is not distinct from limits.outage
    where factors.table_name = 'binding_limits'
    group by all
),

lines as (
    select run_id, stage, line, from_node, to_node, 100 / reactance_pu as susceptance_mw, shift_min_deg, shift_max_deg
    from result.lines
    join result.stages using (run_id)
    anti join (select run_id, stage, node as from_node from result.price_areas) using (run_id, stage, from_node)
    anti join (select run_id, stage, node as to_node from result.price_areas) using (run_id, stage, to_node)
)

select
    run_id, stage, step, line, from_node, to_node, susceptance_mw, shift_deg, shift_min_deg, shift_max_deg,
    to_price - from_price - coalesce(congestion.price, 0) as unexplained
from result.line_flows
join lines using (run_id, stage, line)
anti join result.lines_out using (run_id, stage, step, line)
join (select run_id, stage, step, node as from_node, price as from_price from result.balances) using (run_id, stage, step, from_node)
join (select run_id, stage, step, node as to_node, price as to_price from result.balances) using (run_id, stage, step, to_node)
left join congestion using (run_id, stage, step, line)

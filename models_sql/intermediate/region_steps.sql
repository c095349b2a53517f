-- view: One row per run, stage, step and border of a reduced grid: the flow over its lines on the full grid.
with regions as (
    select run_id, node, area from result.price_areas where stage = 'redispatch'
),

ties as (
    select run_id, line, least(starts, ends) as from_region, greatest(starts, ends) as to_region, if(starts < ends, 1, -1) as sign
    from result.lines
    join (select run_id, node as from_node, area as starts from regions) using (run_id, from_node)
    join (select run_id, node as to_node, area as ends from regions) using (run_id, to_node)
    where starts <> ends
)

select run_id, stage, step, from_region, to_region, sum(sign * flow_mw) as full_grid_mw
from result.line_flows
join ties using (run_id, line)
where stage <> 'base_case'
group by run_id, stage, step, from_region, to_region

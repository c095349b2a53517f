-- check: One row per table and stage that lacks rows, has them twice, or holds a value that is not a number.
with expected as (
    select run_id, 'dispatch' as table_name, count(*) as ids from result.plants group by run_id
    union all select run_id, 'storage', count(*) from result.plants where storage_mwh > 0 group by run_id
    union all select run_id, 'balances', count(*) from result.nodes group by run_id
    union all select run_id, 'line_flows', count(*) from result.lines group by run_id
    union all select run_id, 'link_flows', count(*) from result.links group by run_id
    union all select run_id, 'heat', count(*) from result.heat_units group by run_id
    union all select run_id, 'solves', 1 from meta.runs
),

stored as (
    select run_id, stage, step, 'dispatch' as table_name, generation_mw + available_mw + marginal_cost + online as probe from result.dispatch
    union all select run_id, stage, step, 'storage', charge_mw + level_mwh from result.storage
    union all select run_id, stage, step, 'balances', injection_mw + price + angle_rad + lost_load_mw + dumped_mw from result.balances
    union all select run_id, stage, step, 'line_flows', flow_mw + loss_mw from result.line_flows
    union all select run_id, stage, step, 'link_flows', flow_mw + loss_mw from result.link_flows
    union all select run_id, stage, step, 'heat', heat_mw from result.heat
    union all select run_id, stage, step, 'solves', objective from result.solves
),

counted as (
    select run_id, stage, step, table_name, count(*) as stored_rows, count(*) filter (isfinite(probe)) as good_rows
    from stored
    group by run_id, stage, step, table_name
)

select run_id, stage, step, table_name, expected.ids as expected_rows, coalesce(counted.good_rows, 0) as good_rows
from expected
join result.stages using (run_id)
join result.steps using (run_id)
left join counted using (run_id, stage, step, table_name)
where counted.good_rows is distinct from expected.ids or counted.stored_rows <> expected.ids

-- check: One row per table, stage and step that lacks rows, has others than it should, or holds a null or a NaN.
with runs as (
    select run_id from meta.runs where format >= 2 and (error is null or run_id in (select run_id from meta.checks))
),

census as materialized (
    select * from intermediate.census where run_id in (select run_id from runs)
),

ids as (
    select run_id, 'dispatch' as table_name, hash(plant) as id from result.plants
    union all select run_id, 'storage', hash(plant) from result.plants where is_storage
    union all select run_id, 'balances', hash(node) from result.nodes
    union all select run_id, 'line_flows', hash(line) from result.lines
    union all select run_id, 'link_flows', hash(link) from result.links
    union all select run_id, 'heat', hash(unit) from result.heat_units
    union all select run_id, 'solves', 0 from runs
),

expected as (
    select run_id, table_name, stage, step, id_count, id_hash
    from (select run_id, table_name, count(*) as id_count, sum(id) as id_hash from ids group by run_id, table_name)
    join result.stages using (run_id)
    join result.steps using (run_id)
    semi join runs using (run_id)
),

totals as (
    select run_id, table_name, sum(stored_rows) as found_rows from census group by run_id, table_name
)

select run_id, table_name, stage, step, blank_column || ' is null or not a number' as problem
from census
where blank_column is not null
union all
select run_id, table_name, stage, step, format('it does not have one row for each of {} ids', id_count)
from expected
left join census using (run_id, table_name, stage, step)
where census.stored_rows is distinct from id_count or census.id_hash <> expected.id_hash
union all
select run_id, table_name, null, null, format('it has {} of the {} rows stored', coalesce(found_rows, 0), coalesce(stored_rows, 0))
from totals
full join result.row_counts using (run_id, table_name)
where found_rows is distinct from stored_rows and run_id in (select run_id from runs)
union all
select run_id, table_name, stage, step, 'the run has no such stage or step'
from census
left join (select run_id, stage, true as is_stage from result.stages) using (run_id, stage)
left join (select run_id, step, true as is_step from result.steps) using (run_id, step)
where (stage is not null and is_stage is null and table_name <> 'samples') or (step is not null and is_step is null)
union all
select run_id, table_name, 'market', null, 'it has no rows'
from runs
cross join (values ('stages'), ('steps'), ('nodes')) as needed (table_name)
anti join (from census where coalesce(stage, 'market') = 'market') using (run_id, table_name)
union all
select run_id, 'hubs', stage, step, 'it has no rows'
from result.stages
join result.steps using (run_id)
semi join runs using (run_id)
anti join (from census where table_name = 'hubs') using (run_id, stage, step)
where recipe = 'fbmc'
union all
select cnecs.run_id, 'cnec_ptdfs', cnecs.stage, cnecs.step, 'a CNEC has no PTDFs'
from result.cnecs as cnecs
anti join result.cnec_ptdfs as ptdfs on cnecs.run_id = ptdfs.run_id and cnecs.ptdf_step = ptdfs.step and cnecs.cnec = ptdfs.cnec
group by all

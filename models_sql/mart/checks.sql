-- view: One row per run and check, on its input or its results. Failed runs are here too.
-- outcome: passed, warned or failed; or skipped, if it could not apply to some stage and found nothing in the others.
select
    runs.study,
    runs.scenario,
    runs.run_id,
    runs.status,
    checks.check_name,
    checks.blocking,
    checks.passed,
    checks.offending_rows,
    checks.example,
    checks.checked_at,
    case
        when not checks.passed then if(checks.blocking, 'failed', 'warned')
        when checks.skip_reason is not null then 'skipped'
        else 'passed'
    end as outcome,
    checks.skip_reason
from meta.runs as runs
join meta.checks as checks on runs.run_id = checks.run_id or runs.dataset_id = checks.dataset_id

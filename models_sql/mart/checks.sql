-- view: One row per run and check, on its input or its results. Failed runs are here too.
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
    checks.checked_at
from meta.runs as runs
join meta.checks as checks on runs.run_id = checks.run_id or runs.dataset_id = checks.dataset_id

-- view: One row per note on what the mapping left out.
select format(
    '{}, row {}: x is 0, so under `options.susceptance = "series"` this branch carries nothing, and is left out.',
    source_file, source_row
) as note
from raw.matpower_branch
where status <> 0 and x = 0 and r <> 0 and getvariable('susceptance') = 'series'

-- view: One row per scenario that has a run.
-- baseline: The scenario that it is compared with: its own `baseline`, or else the study's.
select study, scenario, coalesce(baselines[list_position(scenarios, scenario)], baseline) as baseline
from (select distinct study, scenario from meta.runs)
join meta.studies using (study)

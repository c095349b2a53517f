-- view: One row per bridge, or group of lines, that is left out of N-1 because its loss would split an island.
select
    scenarios.study,
    scenarios.scenario,
    scenarios.run_id,
    skipped_outages.outage
from result.skipped_outages as skipped_outages
join mart.scenarios as scenarios on skipped_outages.run_id = scenarios.run_id

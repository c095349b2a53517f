-- view: One row per time and long-term allocation that widens a flow-based domain.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    steps.time,
    allocations.from_zone,
    allocations.to_zone,
    allocations.allocated_mw,
    allocations.nominated_mw,
    allocations.shadow_price,
    steps.weight_hours
from result.allocations as allocations
join intermediate.shown_steps as steps on allocations.run_id = steps.run_id and allocations.step = steps.step

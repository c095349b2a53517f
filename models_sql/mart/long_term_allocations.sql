-- view: One row per time and long-term allocation that widens a flow-based domain.
-- allocated_mwh: allocated_mw times weight_hours, so that steps of any length add up.
-- nominated_mwh: nominated_mw times weight_hours, so that steps of any length add up.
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
    steps.weight_hours,
    allocations.allocated_mw * steps.weight_hours as allocated_mwh,
    allocations.nominated_mw * steps.weight_hours as nominated_mwh
from result.allocations as allocations
join intermediate.shown_steps as steps on allocations.run_id = steps.run_id and allocations.step = steps.step

-- view: One row per stage, time and line that some outage would overload; see `grid.report_n1`.
-- loading: The flow as a share of the emergency rating.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    overloads.stage,
    steps.time,
    overloads.line,
    overloads.outage,
    overloads.flow_mw,
    overloads.limit_mw,
    abs(overloads.flow_mw) / nullif(overloads.limit_mw, 0) as loading,
    steps.weight_hours,
    overloads.stage = steps.final_stage as is_final
from result.n1_overloads as overloads
join intermediate.shown_steps as steps on overloads.run_id = steps.run_id and overloads.step = steps.step

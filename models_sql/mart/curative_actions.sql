-- view: One row per stage, time, outage and action that it calls for under curative security. An outage without rows
-- leaves every line within its permanent rating.
-- change_mw: More output of a plant, or more flow of a link from its from_node; null for a phase shifter.
-- change_deg: More shift of a phase shifter; null for the others.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    actions.stage,
    steps.time,
    actions.outage,
    actions.kind,
    actions.id,
    if(actions.kind = 'phase_shifter', null, actions.change) as change_mw,
    if(actions.kind = 'phase_shifter', actions.change, null) as change_deg,
    steps.weight_hours,
    actions.stage = steps.final_stage as is_final
from result.curative_actions as actions
join intermediate.shown_steps as steps on actions.run_id = steps.run_id and actions.step = steps.step

-- view: One row per stored CNEC and hub.
-- ptdf: Flow in the CNEC's direction per MW that the hub exports. Only differences between hubs have a meaning.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    steps.time,
    cnecs.cnec,
    cnecs.line,
    cnecs.outage,
    cnecs.direction,
    hubs.hub,
    ptdfs.ptdfs[hubs.hub_index + 1] as ptdf,
    steps.weight_hours
from result.cnecs as cnecs
join intermediate.shown_steps as steps on cnecs.run_id = steps.run_id and cnecs.step = steps.step
join result.cnec_ptdfs as ptdfs on cnecs.run_id = ptdfs.run_id and cnecs.ptdf_step = ptdfs.step and cnecs.cnec = ptdfs.cnec
join result.hubs as hubs on cnecs.run_id = hubs.run_id and cnecs.step = hubs.step

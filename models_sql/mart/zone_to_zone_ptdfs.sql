-- view: One row per stored CNEC and directed pair of zones. Compare shift keys across scenarios.
-- from_zone: The exporter.
-- to_zone: The importer.
-- ptdf: Flow in the CNEC's direction per MW traded.
select
    steps.study,
    steps.scenario,
    steps.run_id,
    steps.time,
    cnecs.line,
    cnecs.outage,
    cnecs.direction,
    exporters.hub as from_zone,
    importers.hub as to_zone,
    ptdfs.ptdfs[exporters.hub_index + 1] - ptdfs.ptdfs[importers.hub_index + 1] as ptdf
from result.cnecs as cnecs
join intermediate.shown_steps as steps on cnecs.run_id = steps.run_id and cnecs.step = steps.step
join result.cnec_ptdfs as ptdfs on cnecs.run_id = ptdfs.run_id and cnecs.ptdf_step = ptdfs.step and cnecs.cnec = ptdfs.cnec
join result.hubs as exporters on cnecs.run_id = exporters.run_id and cnecs.step = exporters.step
join result.hubs as importers on cnecs.run_id = importers.run_id and cnecs.step = importers.step
where exporters.link is null and importers.link is null and exporters.hub <> importers.hub

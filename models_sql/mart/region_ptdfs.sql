-- view: One row per border of a reduced grid and region or converter on its island. `mart.nodes` has each node's region.
select scenarios.study, scenarios.scenario, scenarios.run_id, ptdfs.from_region, ptdfs.to_region, ptdfs.region, ptdfs.node, ptdfs.ptdf
from result.region_ptdfs as ptdfs
join mart.scenarios as scenarios on ptdfs.run_id = scenarios.run_id

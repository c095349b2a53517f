-- check: One row per site whose plant has another size or node than the siting chose, or is larger than allowed.
-- scope: run
select run_id, plant, built_mw, max_mw, plants.capacity_mw
from result.siting as sites
left join result.plants as plants using (run_id, plant)
where
    abs(built_mw - coalesce(plants.capacity_mw, 0)) > 1e-3 or built_mw > max_mw + 1e-3
    or plant <> candidate || ' at ' || sites.node or sites.node <> plants.node

-- view: One row per run and zone.
-- in_region: Whether it lies in the flow-based region, which a scenario of any design can name.
-- is_coupled: Whether the market joins it to others without NTCs: by a domain, by lines, or as one copper plate.
select
    run_id,
    zone,
    coalesce(list_contains(named_zones, zone), market <> 'fbmc' or has_hub, false) and not list_contains(hub_zones, zone) as in_region,
    case market when 'fbmc' then in_region when 'hybrid' then list_contains(nodal_zones, zone) else market <> 'ntc' end as is_coupled
from (select distinct run_id, zone from result.nodes)
join (
    select
        run_id,
        settings ->> '$.market' as market,
        (settings ->> '$.fbmc.region')::json::varchar[] as named_zones,
        settings ->> '$.fbmc.hub_zones[*]' as hub_zones,
        settings ->> '$.hybrid.nodal_zones[*]' as nodal_zones
    from meta.runs
) using (run_id)
left join (select distinct run_id, hub as zone, true as has_hub from result.hubs) using (run_id, zone)

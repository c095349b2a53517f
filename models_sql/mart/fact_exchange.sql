-- view: One row per scenario, stage, time, zone and neighbour: each border from both sides.
-- stage_key: Its row in `dim_stage`.
-- zone_key: The zone from whose side this is.
-- neighbour_zone_key: The other.
-- export_mwh: The physical flow to the neighbour, if it runs that way.
-- import_mwh: That from the neighbour.
-- net_export_mwh: The first less the second.
-- scheduled_net_export_mwh: The commercial exchange; null where the stage schedules none on this border.
-- congestion_rent: Half of what the border earns in the market.
with sides as (
    select *, unnest([zone_a, zone_b]) as zone, unnest([zone_b, zone_a]) as neighbour, unnest([1, -1]) as sign
    from intermediate.star_borders
)

select
    scenario_key,
    stage as stage_key,
    time_key,
    border_key,
    zone as zone_key,
    neighbour as neighbour_zone_key,
    is_final,
    weight_hours,
    greatest(sign * physical_mwh, 0) as export_mwh,
    greatest(-sign * physical_mwh, 0) as import_mwh,
    sign * physical_mwh as net_export_mwh,
    sign * scheduled_mwh as scheduled_net_export_mwh,
    congestion_rent / 2 as congestion_rent
from sides

-- view: One row per voltage level. Its zone is its country, or else its area.
with areas as (
    -- CGMES ids mean nothing to a reader, so a name that is unique stands in for one.
    select id, if(length(id) > 20 and count(*) over (partition by name) = 1, coalesce(name, id), id) as area, area_type
    from raw.powsybl_areas
),

members as (
    select voltage_level_id, arg_min(area, (area_type <> 'ControlArea', area)) as area
    from raw.powsybl_areas_voltage_levels join areas using (id)
    group by voltage_level_id
)

select
    levels.id,
    levels.nominal_v,
    coalesce(substations.country, members.area) as own_zone,
    coalesce(own_zone, if(count(own_zone) over () = 0, 'all', 'other')) as place,
    coalesce(getvariable('zone_names')[place], place) as zone,
    coalesce(members.area, zone) as control_area,
    coalesce(substations.name, substations.id) as substation,
    positions.latitude as lat,
    positions.longitude as lon
from raw.powsybl_voltage_levels as levels
left join raw.powsybl_substations as substations on levels.substation_id = substations.id
left join raw.powsybl_substationposition as positions on levels.substation_id = positions.id
left join members on levels.id = members.voltage_level_id

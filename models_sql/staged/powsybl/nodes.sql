-- view: One row per bus, which closed switches have merged; and per star point and boundary node. What an unpaired
-- boundary line exports is demand at its boundary node, in the zone of its own end.
with places as (
    select 0 as kind, id as node, voltage_level_id as level, coalesce(fictitious_p0, 0) as own_mw, source_file, source_row
    from raw.powsybl_buses
    union all
    select
        kind, bus2, arg_min(level1, branches.id), coalesce(min(halves.p0), 0) - coalesce(min(generation.target_p), 0),
        branches.source_file, branches.source_row
    from powsybl.branches as branches
    left join raw.powsybl_boundary_lines as halves on branches.id = halves.id
    left join raw.powsybl_boundary_lines_generation as generation on branches.id = generation.id
    where kind in (3, 5) and bus1 is not null
    group by kind, bus2, branches.source_file, branches.source_row
),

loads as (
    select bus_id as node, sum(p0 order by id) as load_mw from raw.powsybl_loads where connected group by bus_id
)

select
    node, zone, control_area, lat, lon, substation,
    nominal_v as nominal_kv,
    own_mw + coalesce(load_mw, 0) as demand_mw,
    if(kind = 0, null, 0) as load_weight,
    source_file,
    row_number() over (order by kind, source_row) as source_row
from places
join powsybl.levels as levels on places.level = levels.id
left join loads using (node)

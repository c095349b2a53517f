-- view: One row per line, transformer, winding, tie line and unpaired boundary line, in ohms at side 2.
-- A three-winding transformer is a star, and a boundary line ends at a node of its own.
with windings as (
    select
        id, rated_u0, source_file, source_row,
        unnest([1, 2, 3]) as leg,
        unnest(['ONE', 'TWO', 'THREE']) as side,
        unnest([voltage_level1_id, voltage_level2_id, voltage_level3_id]) as level,
        unnest([if(connected1, bus1_id, null), if(connected2, bus2_id, null), if(connected3, bus3_id, null)]) as bus,
        unnest([rho1, rho2, rho3]) as rho,
        unnest([alpha1, alpha2, alpha3]) as alpha,
        unnest([r1_at_current_tap, r2_at_current_tap, r3_at_current_tap]) as r,
        unnest([x1_at_current_tap, x2_at_current_tap, x3_at_current_tap]) as x
    from raw.powsybl_3_windings_transformers
),

halves as (
    select * replace (if(connected, bus_id, null) as bus_id) from raw.powsybl_boundary_lines
)

select
    1 as kind, id, id as element, null::varchar as side, voltage_level1_id as level1, voltage_level2_id as level2,
    if(connected1, bus1_id, null) as bus1, if(connected2, bus2_id, null) as bus2, null::double as star_kv,
    r, x, 1.0::double as rho, 0.0::double as alpha, source_file, source_row
from raw.powsybl_lines
union all
select
    2, id, id, null, voltage_level1_id, voltage_level2_id, if(connected1, bus1_id, null), if(connected2, bus2_id, null), null,
    r_at_current_tap, x_at_current_tap, rho, alpha, source_file, source_row
from raw.powsybl_2_windings_transformers
union all
select 3, id || '_leg_' || leg, id, side, level, level, bus, id || '_BUS0', rated_u0, r, x, rho, alpha, source_file, source_row
from windings
union all
select
    4, ties.id, ties.id, null, one.voltage_level_id, two.voltage_level_id, one.bus_id, two.bus_id, null,
    one.r + two.r, one.x + two.x, 1, 0, ties.source_file, ties.source_row
from raw.powsybl_tie_lines as ties
join halves as one on ties.boundary_line1_id = one.id
join halves as two on ties.boundary_line2_id = two.id
union all
select 5, id, id, null, voltage_level_id, voltage_level_id, bus_id, id || '_BUS', null, r, x, 1, 0, source_file, source_row
from halves
where not paired

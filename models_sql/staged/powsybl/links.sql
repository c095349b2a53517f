-- view: One row per HVDC line with both converters connected. Its efficiency is that at its set point.
-- capacity_mw: max_p
-- dispatch_mw: target_p
with stations as (
    select id, bus_id, 1 - loss_factor / 100 as passed
    from (from raw.powsybl_lcc_converter_stations union all from raw.powsybl_vsc_converter_stations)
    where connected
),

joined as (
    select
        hvdc.*,
        one.bus_id as from_node,
        two.bus_id as to_node,
        converters_mode = 'SIDE_1_RECTIFIER_SIDE_2_INVERTER' as is_forward,
        one.passed * two.passed * (1 - r * target_p * if(is_forward, one.passed, two.passed) / nominal_v ** 2) as efficiency
    from raw.powsybl_hvdc_lines as hvdc
    join stations as one on hvdc.converter_station1_id = one.id
    join stations as two on hvdc.converter_station2_id = two.id
    where one.bus_id <> two.bus_id
)

select
    id as link,
    from_node,
    to_node,
    least(coalesce(opr_from_cs1_to_cs2, max_p), getvariable('unlimited_mw')) as capacity_mw,
    least(coalesce(opr_from_cs2_to_cs1, max_p), getvariable('unlimited_mw')) as reverse_capacity_mw,
    efficiency,
    if(is_forward, target_p, 0 - target_p * efficiency) as dispatch_mw,
    joined.source_file,
    joined.source_row
from joined
left join raw.powsybl_hvdcoperatoractivepowerrange using (id)

-- view: One row per AC line and transformer. A substation's phase shifters lie in parallel, before the lines that they shift.
-- reactance_pu: Reactance_X(Ω)
-- resistance_pu: Resistance_R(Ω)
-- voltage_kv: Voltage_level(kV)
-- length_km: Length_(km)
with shifted as (
    select distinct pairs.listing, shifters.from_node as node, shifters.to_node as behind
    from raw.jao_grid_shifted as pairs
    join jao_grid.transformers as shifters on pairs.transformer = shifters.listing
)

select
    line,
    coalesce(starts.behind, from_node) as from_node,
    coalesce(ends.behind, to_node) as to_node,
    100 * if(x_ohm = 0, 0.25 * greatest(length_km, 0.1), x_ohm) / level_kv ** 2 as reactance_pu,
    100 * r_ohm / level_kv ** 2 as resistance_pu,
    rating_mw as capacity_mw,
    level_kv as voltage_kv,
    length_km,
    nullif(eic, '') as eic,
    source_file,
    source_row
from jao_grid.circuits as circuits
left join shifted as starts on circuits.listing = starts.listing and circuits.from_node = starts.node
left join shifted as ends on circuits.listing = ends.listing and circuits.to_node = ends.node
where why_dropped is null and hvdc is null
union all by name
select
    line,
    from_node,
    to_node,
    coalesce(reactance_pu, 15 / coalesce(rating_mw, 600)) as reactance_pu,
    resistance_pu,
    coalesce(rating_mw, 600) as capacity_mw,
    if(is_shifter, -range_deg, null) as shift_min_deg,
    if(is_shifter, range_deg, null) as shift_max_deg,
    eic,
    source_file,
    source_row
from jao_grid.transformers
where why_dropped is null

-- view: One row per line or transformer that is built. A series of s_max_pu replaces the static value.
-- reactance_pu: x
-- resistance_pu: r
-- capacity_mw: s_nom
-- reverse_capacity_mw: s_nom
-- angle_min_deg: v_ang_max
-- angle_max_deg: v_ang_max
select
    line,
    bus0 as from_node,
    bus1 as to_node,
    100 * x_pu as reactance_pu,
    100 * r_pu as resistance_pu,
    case
        when spans.name is not null then rating
        when s_max_pu = 0 then 0
        else rating * coalesce(s_max_pu, 1)
    end as capacity_mw,
    circuits,
    shift_deg,
    shift_min_deg,
    shift_max_deg,
    -angles.angle_deg as angle_min_deg,
    angles.angle_deg as angle_max_deg,
    branches.source_file,
    branches.source_row
from pypsa.branches as branches
left join (from pypsa.angles where not has_series) as angles using (component, name)
left join pypsa.spans as spans using (component, name)
where not (has_unknown_type or is_planned or has_no_circuit)

-- view: One row per line or transformer. A series of s_max_pu replaces the static value.
select
    line,
    bus0 as from_node,
    bus1 as to_node,
    100 * x_pu as reactance_pu,
    100 * r_pu as resistance_pu,
    rating * if(
        exists (select 1 from raw.series where series = 'pypsa.' || component || '.s_max_pu' and id = name), 1, coalesce(s_max_pu, 1)
    ) as capacity_mw,
    circuits,
    shift_deg,
    shift_min_deg,
    shift_max_deg,
    source_file,
    source_row
from pypsa.branches
where not has_unknown_type

-- view: One row per branch. The long-term emergency rating applies after an outage.
select
    uid as line,
    from_bus as from_node,
    to_bus as to_node,
    x * coalesce(nullif(tr_ratio, 0), 1) as reactance_pu,
    r as resistance_pu,
    cont_rating as capacity_mw,
    lte_rating as emergency_capacity_mw,
    source_file,
    source_row
from raw.rts_branch

-- view: One row per active link; it is one-way unless p_min_pu is negative.
with sized as (
    select *, coalesce(if(p_nom_extendable and p_nom_opt > 0, p_nom_opt, p_nom), 0) as size_mw
    from raw.pypsa_links
    where active is not false
)

select
    name as link,
    bus0 as from_node,
    bus1 as to_node,
    size_mw * coalesce(p_max_pu, 1) as capacity_mw,
    0 - size_mw * coalesce(p_min_pu, 0) as reverse_capacity_mw,
    efficiency,
    source_file,
    source_row
from sized
